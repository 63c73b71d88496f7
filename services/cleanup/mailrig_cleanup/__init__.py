"""The cleanup service: the life of stored mail. Internal."""
