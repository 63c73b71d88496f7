"""A process's plumbing: its sockets, tasks, memory, logging and metrics."""
