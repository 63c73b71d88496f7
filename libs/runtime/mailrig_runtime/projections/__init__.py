"""Projections: collections that follow the log. One replica writes each, and any replica reads it."""
