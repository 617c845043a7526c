"""Where simulation, chain and data meet."""
