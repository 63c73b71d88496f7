"""A backup of a running instance, which restores to one point.

That point is the end of the log's snapshot, less what was erased before the backup was done. Nothing is held
still for it. `saving` copies the other parts so that they can be behind the log but never ahead of it, and
`restoring` has `pruning` and `resuming` bring them up to it.
"""
