"""Finds what breaks a mail for its readers. `survey` reads the mail, and `scoring` asks `caniemail`."""
