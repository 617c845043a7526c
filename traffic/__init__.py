"""Measured traffic: reading it, and estimating from it."""
