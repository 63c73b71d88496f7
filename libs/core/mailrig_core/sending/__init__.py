"""The one way to send: every dialect ends up here."""
