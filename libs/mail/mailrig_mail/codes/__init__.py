"""Finds one-time codes: `candidates` by shape, `scoring` by their `place`, `labels` and `setting`."""
