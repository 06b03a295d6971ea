"""`cfo-null`: the carrier offset that leaves the least energy on the empty carriers."""
