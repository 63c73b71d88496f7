"""`mailrig doctor`: checks of all that an instance depends on, each with how to mend it."""
