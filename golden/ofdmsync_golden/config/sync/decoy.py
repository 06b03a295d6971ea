"""A later field of a burst that may pass for a preamble, and would then cut that burst.

In 802.11, HT-STF and two HT-LTFs do so in one multipath channel in twenty. Their copies do not
repeat as a preamble's do, so their SNR reads near 0 dB. A burst is therefore dropped if it has a
low SNR and lies just where the burst before has such a field.
"""

DECOY_SNR_DB = 6
"""A burst with this much is never taken for a decoy."""
