"""The syntax tree that every language is read into, and the study cards."""
