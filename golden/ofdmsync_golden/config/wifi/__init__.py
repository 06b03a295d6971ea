"""The configs of the 802.11 receiver. `phy` is here for the RTL, which imports only `config`."""

from ofdmsync_golden.standards.wifi import phy as phy
