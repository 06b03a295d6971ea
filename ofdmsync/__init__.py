"""OFDM synchronisation and estimation cores."""
