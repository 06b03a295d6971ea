"""`cfo-prefix`: symbol timing and carrier offset from the cyclic prefix."""
