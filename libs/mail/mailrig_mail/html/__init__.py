"""Reads a mail's HTML: `guard` bounds the work, nh3 sanitizes, and lexbor finds the links and the text."""
