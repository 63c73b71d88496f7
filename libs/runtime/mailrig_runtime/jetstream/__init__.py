"""All that is kept in NATS JetStream: the event log, jobs, parked events and transient state."""
