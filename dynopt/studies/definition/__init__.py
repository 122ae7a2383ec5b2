"""From cards to a study."""
