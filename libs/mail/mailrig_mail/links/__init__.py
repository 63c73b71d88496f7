"""A mail's URLs: all that it has, the broken ones, and the one that it asks its reader to follow."""
