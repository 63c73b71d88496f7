"""What the services agree on: events, subjects, ids and addresses. Internal, and free of I/O."""
