"""The quota service: settles reservations and judges reputation. Internal."""
