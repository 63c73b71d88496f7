"""The Python client of mailrig."""
