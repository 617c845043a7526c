"""Telling primary calls from retries."""
