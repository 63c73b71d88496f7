"""What services do about events and jobs."""
