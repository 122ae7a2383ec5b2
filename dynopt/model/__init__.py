"""A loaded model, with its files and its runs."""
