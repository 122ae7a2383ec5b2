"""Reads users' files as they are saved: text, sheets and time series."""
