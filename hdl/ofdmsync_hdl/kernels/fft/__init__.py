"""The FFT: radix-4 passes that stream, in one lane or several, or one pass folded over a memory."""
