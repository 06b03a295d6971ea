"""The facts of the cores that estimate the channel and the common phase on a grid of pilots."""

from dataclasses import replace

from ofdmsync.catalog.facts.shared import SETTINGS, when
from ofdmsync_bitstreams.export.facts import Count, Facts
from ofdmsync_golden.config.channel.separable import ChannelCoreConfig
from ofdmsync_golden.config.phase_noise.cpe_joint import CpeJointConfig
from ofdmsync_golden.config.phase_noise.cpe_pilot import CpePilotConfig

_NOISE_IS_OK = "This config cannot test for noise alone, which is therefore `OK`."


def _on_blocks(config: ChannelCoreConfig, *, tests_noise: bool) -> Facts:
    words, delays = config.pilots.size, config.channel.delays
    grid = f"[symbol, FFT bin] of {config.symbols} × {config.link.fft_size}"
    begins = (
        "Each symbol of a block is the link's known training symbol."
        if config.training
        else "A block begins at the link's data symbol 0, or a whole pilot period later."
    )
    return Facts(
        counts={
            "carriers": Count(words, grid),
            "settings": SETTINGS,
            "channel": Count(words, grid),
        },
        usage=(
            f"{begins} Estimates are in the input's scale: each bin is its gain times the value "
            "that was sent.",
            f"The core takes the first of `banks_db` that is no more than 0.25 dB below the SNR "
            f"of `settings` ({config.snr_db:g} dB until one comes), or else the last.",
        ),
        limits=(
            f"Paths outside delays {delays[0]} to {delays[-1]} are lost.",
            "A Wiener filter shrinks its estimates, the more so the lower the bank's SNR.",
            "A `SHORT` block is completed with zeros, so that its estimates are too small.",
            "`OVERFLOW` means that an estimate passed ±2, or about four times the largest pilot.",
            *when(not tests_noise, _NOISE_IS_OK),
        ),
        pace=(
            "Blocks are whole. A symbol's bins may come on consecutive clocks if the blocks keep "
            "their period.",
        ),
    )


def channel_facts(config: ChannelCoreConfig) -> Facts:
    return _on_blocks(config, tests_noise=config.picker.min_coherence > 0)


def cpe_joint_facts(config: CpeJointConfig) -> Facts:
    tests_noise = bool(config.picker.min_coherence or config.least_persistence)
    facts = _on_blocks(config, tests_noise=tests_noise)
    return replace(
        facts,
        counts={**facts.counts, "phase": Count(config.symbols, "that of each symbol")},
        usage=(*facts.usage, "`channel` includes the common phase: dividing by it equalises."),
        limits=(
            "A slow phase cannot be told from fading, so `phase` holds the oscillator's fast part "
            "plus an arbitrary slow one.",
            "Phases around the whole circle can leave a false optimum that no status shows.",
            *facts.limits,
        ),
    )


def cpe_pilot_facts(config: CpePilotConfig) -> Facts:
    return Facts(
        counts={"carriers": Count(config.link.fft_size, "a symbol's FFT bins, from 0")},
        limits=(
            "The phase is measured against the given gains, so it includes their common rotation.",
            *when(not config.match, _NOISE_IS_OK),
        ),
    )
