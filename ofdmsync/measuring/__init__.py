"""What `analyze` and `rx` share: tuning to a signal, its figures, and their files."""
