"""The webhooks service: posts an org's events to its callbacks. Internal."""
