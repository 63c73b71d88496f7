"""The `mailrig` command and the embedded servers. Internal."""
