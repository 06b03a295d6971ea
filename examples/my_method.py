"""A float method of your own, beside a core:

ofdmsync compare first-half cfo-moose --plugin examples/my_method.py -o build/mine
"""

import numpy as np

import ofdmsync


def first_half(observed, scenario):
    """Lag correlation on half of each training block, which costs 3 dB."""
    size, lag = scenario.link.fft_size, scenario.link.symbol_length
    samples = observed["samples"]  # [trial, receive antenna, time]
    products = samples[..., : size // 2].conj() * samples[..., lag : lag + size // 2]
    return {"cfo": np.angle(products.sum(axis=-1)) / (2 * np.pi) * size / lag}


ofdmsync.register_method("first-half", first_half, scenario="two-preamble")
