"""Bit-true models of the receivers' stages, of their chain, and of `ofdm-rx`.

A stage is a named tuple of its tables and its state, which compiled code can take, with functions
that work on one symbol. `chain` calls those in turn. Each `...Model` calls the same ones for the
words of its ports, so that the stage can go on the bench alone.
"""
