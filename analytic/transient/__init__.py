"""The chain over time, for scenarios with periods."""
