"""The gateway service: HTTP, with a folder for each API dialect. Internal."""
