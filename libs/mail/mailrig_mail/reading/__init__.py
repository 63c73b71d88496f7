"""What the rest of mailrig asks of a whole message: its summary, its content and its preview."""
