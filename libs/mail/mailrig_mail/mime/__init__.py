"""A message's parts, and what each is to a reader."""
