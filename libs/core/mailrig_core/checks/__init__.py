"""The HTML check and the link check of a stored email. Both run when asked for, and store nothing."""
