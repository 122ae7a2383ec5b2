"""DYNAMO: lines become cards, cards become statements, statements are dealt into runs."""
