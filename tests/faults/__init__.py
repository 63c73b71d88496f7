"""The fault run: load on a cluster while its parts are killed. `make faults` runs it."""
