"""Studies over many scenarios."""
