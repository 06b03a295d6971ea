"""The LTE downlink with the normal prefix: 3GPP TS 36.211, 36.212 and 36.331."""
