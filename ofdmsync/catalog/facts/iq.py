"""The facts of the cores for I/Q imbalance."""

from ofdmsync.catalog.facts.kernels import OSCILLATOR, word_by_word
from ofdmsync.catalog.facts.shared import REMOVE_DC
from ofdmsync_bitstreams.export.facts import Count, Facts
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_golden.config.iq.pilot import IqPilotConfig


def _filter(taps: int) -> str:
    return f"The corrected I[n] is Σ `tap`k · I[n + {(taps - 1) // 2} - k] + `cross` · Q[n]."


def iq_compensator_facts(config: IqCompensatorConfig) -> Facts:
    return Facts(
        counts=word_by_word(config),
        usage=(
            _filter(config.taps),
            "For a receiver that gives Q = h ∗ Im(u·exp(-jφ)), the taps are h/cos φ and `cross` is "
            "tan φ.",
            *[OSCILLATOR] * config.derotate,
        ),
        limits=("The filter sees zeros beyond a burst's ends, so samples near them are off.",),
    )


def iq_pilot_facts(config: IqPilotConfig) -> Facts:
    sent = config.pilot
    return Facts(
        counts={
            "samples": Count(f"at least {sent.span}", "the training samples, then any payload"),
            "corrected": Count("n", "one for each sample"),
        },
        usage=(
            f"`cfo` is in spacings of the sample rate over {config.length}. Each frame is turned "
            "back by it, from phase 0 at its first sample.",
            _filter(config.taps),
        ),
        limits=(
            f"Keep the offset within 0.9 of ±{sent.cfo_limit:.4g} spacings. Near that limit noise "
            "can flip its sign, and beyond 1.8 times the limit it can alias with the status `OK`.",
            f"The channel may be at most {config.prefix - config.taps} samples long, and the input "
            "must not clip.",
            "The offset's error turns a long payload, so track the common phase behind the core.",
            REMOVE_DC,
        ),
        pace=(
            f"Frames of {config.least_frame} samples or more need no burst gap.",
            "The queue empties at a sample a clock, so `corrected` comes in bursts.",
        ),
        training=sent.samples[None],
    )
