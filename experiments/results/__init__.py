"""Finished drops: their folder, tables, statistics and plots."""
