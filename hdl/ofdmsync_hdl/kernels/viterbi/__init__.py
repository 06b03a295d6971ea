"""The Viterbi decoder: depuncturing, the trellis and the traceback."""
