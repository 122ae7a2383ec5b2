"""Writes Vensim's files."""
