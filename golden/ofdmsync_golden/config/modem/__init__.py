"""The configs of the modem, for any link that has a `[frame]`."""

# For the RTL, which imports only `config`.
from ofdmsync_golden.link.bits import FCS_BYTES as FCS_BYTES
from ofdmsync_golden.link.frame import Mode as Mode
from ofdmsync_golden.standards.modem import formats as formats
from ofdmsync_golden.standards.modem.packets import steps_of as steps_of
