"""The log of sends: a row for each recipient, with statistics and blocks."""
