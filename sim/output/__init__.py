"""From replications to measures with intervals."""
