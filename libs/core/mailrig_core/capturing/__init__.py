"""Catching mail, whether it comes over SMTP or HTTP. Nothing here sends any."""
