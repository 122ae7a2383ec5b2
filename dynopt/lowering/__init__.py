"""From a syntax tree to a graph: the part that all languages share."""
