"""The FFT: radix-4 passes that stream, or one pass folded over a memory."""
