"""What a Vensim model means."""
