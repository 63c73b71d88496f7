"""From bytes to text, whatever the mail says its charset is."""
