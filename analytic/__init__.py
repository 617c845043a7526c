"""The Markov chain: steady state, waiting times, transients and planning."""
