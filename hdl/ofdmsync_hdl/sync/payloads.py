"""The words that pass between the stages of `acquire`."""

from typing import Any

from amaranth import signed
from amaranth.lib import data

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.diversity import WEIGHT
from ofdmsync_golden.config.sync.fine_cfo import SNR_BITS
from ofdmsync_golden.config.sync.level import GAIN_BITS


def index_bits(config: AcquireConfig) -> int:
    """Samples are counted modulo twice the ring's depth, so that differences have a sign."""
    return config.ring_depth.bit_length()


def pair_layout(bits: int) -> data.StructLayout:
    return data.StructLayout({"i": signed(bits), "q": signed(bits)})


def antennas_layout(config: AcquireConfig, bits: int) -> data.ArrayLayout:
    """A pair for each antenna."""
    return data.ArrayLayout(pair_layout(bits), config.receive_antennas)


def peak_flags(config: AcquireConfig) -> dict[str, int]:
    """Which of several antennas repeat on and on, and whether the peak lies in a holdoff."""
    jammed = {"jammed": config.receive_antennas} if config.receive_antennas > 1 else {}
    return jammed | ({"is_close": 1} if config.detector.holdoff else {})


def peak_layout(config: AcquireConfig) -> data.StructLayout:
    """The sample at which the detector's metric peaks, and the lag correlation there."""
    correlation = pair_layout(config.detector.sum_bits)
    members = {"peak": index_bits(config), "correlation": correlation}
    return data.StructLayout({**members, **peak_flags(config)})


def timing_layout(config: AcquireConfig) -> data.StructLayout:
    """A peak with its known symbol's first `sample`, its `match`, and its angle over a period.

    A peak that has not `passed` a test still goes through every stage.
    """
    bits, search = index_bits(config), config.search
    timing = {"sample": bits, "match": search.match_bits, "coarse": signed(search.coarse_bits)}
    return data.StructLayout(
        {"peak": bits, "passed": 1, "high_snr": 1, **timing, **peak_flags(config)}
    )


def estimates_layout(config: AcquireConfig) -> data.StructLayout:
    """All that is known of a burst. `total_angle` is over the fine lag, whole turns included."""
    own: dict[str, Any]
    own = {"dc": pair_layout(config.mean.bits), "level": config.level.bits, "gain": GAIN_BITS}
    if config.receive_antennas > 1:
        own |= {"snr": signed(SNR_BITS), "weight": WEIGHT.bits}
    return data.StructLayout(
        {
            **timing_layout(config).members,
            "antennas": data.ArrayLayout(data.StructLayout(own), config.receive_antennas),
            "total_angle": signed(config.offset.total_angle_bits),
            "snr": signed(SNR_BITS),
        }
    )
