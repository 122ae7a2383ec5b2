"""What is legal in a listing, but was probably not meant."""
