"""Commands, projections and queries, a folder for each domain. Internal."""
