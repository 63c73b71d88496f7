"""Services that are not mailrig's own, and which of them may be dialled."""
