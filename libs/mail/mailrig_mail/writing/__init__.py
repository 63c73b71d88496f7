"""Composing a message, and changing one that is to leave."""
