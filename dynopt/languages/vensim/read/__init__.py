"""Vensim: .mdl files, and the files of changes and studies that go with them."""
