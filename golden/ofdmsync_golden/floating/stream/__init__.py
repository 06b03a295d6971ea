"""The textbook receiver of a continuous signal, which has pilots but no preamble."""
