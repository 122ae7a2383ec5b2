"""Keeps the progress of a study on disk, so that it can be resumed or taken further."""
