"""From the text of a study card to its tree."""
