"""The ingest service: SMTP in. Internal."""
