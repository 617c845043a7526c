"""Fitting a scenario to measured traffic."""
