"""Readers for call logs and interval counters."""
