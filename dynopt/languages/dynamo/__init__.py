"""DYNAMO and its dialects."""
