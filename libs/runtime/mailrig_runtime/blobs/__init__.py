"""The blob store: an S3 bucket behind a JetStream spool."""
