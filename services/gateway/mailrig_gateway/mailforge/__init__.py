"""MailForge's API, under `/v1`."""
