"""What every kind of study runs with: scoring, one search, checkpoints."""
