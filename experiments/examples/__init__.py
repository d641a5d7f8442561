"""Scenario files, and a short block of each kind to copy."""
