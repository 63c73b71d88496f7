"""The blob store: a folder on one machine, or else an S3 bucket behind a JetStream spool."""
