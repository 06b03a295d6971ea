"""The configs of the 802.11 cores. These names are for the RTL, which imports only `config`."""

from ofdmsync_golden.link.bits import FCS_BYTES as FCS_BYTES
from ofdmsync_golden.standards.wifi import phy as phy
