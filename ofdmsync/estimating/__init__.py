"""What `estimate` puts between a recording and a core."""
