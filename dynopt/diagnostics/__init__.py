"""What is wrong with an input, and where in its text."""
