"""What a study found, how far to trust it, and how to run it again."""
