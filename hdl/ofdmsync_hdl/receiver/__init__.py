"""The receivers' stages, their chain, and `ofdm-rx`."""
