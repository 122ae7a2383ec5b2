"""One folder for each modelling language."""
