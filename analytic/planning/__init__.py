"""Filtering and staffing, built on the chain."""
