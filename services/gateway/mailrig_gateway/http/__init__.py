"""What the dialects share: keys, bounded bodies, strict URLs and error replies."""
