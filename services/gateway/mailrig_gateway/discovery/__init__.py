"""How a program or an agent finds out what this instance offers."""
