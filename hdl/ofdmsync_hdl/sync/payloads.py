"""The words that pass between the stages of `acquire`."""

from amaranth import signed
from amaranth.lib import data

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.fine_cfo import SNR_BITS
from ofdmsync_golden.config.sync.level import GAIN_BITS


def index_bits(config: AcquireConfig) -> int:
    """Samples are counted modulo twice the ring's depth, so that differences have a sign."""
    return config.ring_depth.bit_length()


def pair_layout(bits: int) -> data.StructLayout:
    return data.StructLayout({"i": signed(bits), "q": signed(bits)})


def peak_layout(config: AcquireConfig) -> data.StructLayout:
    """Where a repeated field seems to end, and the lag correlation there."""
    correlation = pair_layout(config.detector.sum_bits)
    return data.StructLayout({"peak": index_bits(config), "correlation": correlation})


def timed_layout(config: AcquireConfig) -> data.StructLayout:
    """A peak with its known symbol. One that has failed a test still passes every stage."""
    bits, plan = index_bits(config), config.search
    timing = {"sample": bits, "match": plan.match_bits, "coarse": signed(plan.coarse_bits)}
    return data.StructLayout({"peak": bits, "passed": 1, **timing})


def measured_layout(config: AcquireConfig) -> data.StructLayout:
    """`total` is the angle over the fine lag, whole turns included."""
    return data.StructLayout(
        {
            **timed_layout(config).members,
            "dc": pair_layout(config.mean.bits),
            "total": signed(config.offset.total_bits),
            "level": config.level.bits,
            "gain": GAIN_BITS,
            "snr": signed(SNR_BITS),
        }
    )
