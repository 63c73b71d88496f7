"""What every service runs on: settings, the log, blobs, the database, metrics and logging. Internal."""
