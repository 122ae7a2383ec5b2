"""Vensim's .mdl files, and the files that go with them."""
