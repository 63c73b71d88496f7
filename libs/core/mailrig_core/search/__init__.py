"""Search: its language, and the projection that holds the text of each email."""
