"""What `analyze` and `rx` share: downconverting a recording, measuring it, and saving that."""
