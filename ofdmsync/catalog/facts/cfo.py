"""The facts of the cores that estimate a carrier offset."""

from ofdmsync.catalog.facts.phase_noise import SCALING
from ofdmsync.catalog.facts.shared import (
    RECORDING,
    REMOVE_DC,
    SETTINGS,
    USABLE,
    offset_range,
    preamble_part,
    unless,
    when,
)
from ofdmsync_bitstreams.export.facts import Count, Facts
from ofdmsync_golden.config.cfo.data_symbols import DataSymbolConfig
from ofdmsync_golden.config.cfo.integer import CfoIntegerConfig
from ofdmsync_golden.config.cfo.moose import CfoMooseConfig
from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.config.cfo.pilot import CfoPilotConfig
from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.cfo.subspace import SubspaceConfig
from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_golden.config.cfo.two_preamble import CfoTwoPreambleConfig
from ofdmsync_golden.config.status import Status


def cfo_moose_facts(config: CfoMooseConfig) -> Facts:
    pair = config.pair
    return Facts(
        counts={"samples": preamble_part(pair.start, pair.length)},
        usage=(f"The lag is {pair.lag} samples, and the sum has {pair.window} products.",),
        limits=(
            f"An offset outside {offset_range(config.link, config.cfo_limit)} wraps, with the "
            "status `OK`.",
            "DC pulls the estimate towards zero: remove it first, as `acquire` does.",
        ),
    )


def _subspace_limits(config: SubspaceConfig) -> tuple[str, ...]:
    return (
        f"Paths outside delays 0 to {config.taps - 1}, from the burst's start, act as noise.",
        "With a chirp or a Zadoff-Chu symbol as training, an offset resembles a delay.",
        REMOVE_DC,
    )


def cfo_pilot_facts(config: CfoPilotConfig) -> Facts:
    link = config.link
    assert link.known_symbol
    return Facts(
        counts={"samples": preamble_part(link.known_symbol.start, link.fft_size)},
        limits=(
            f"The range is {offset_range(link, 0.5)}. Up to ±0.75, `cfo` stops at "
            f"±{config.max_cfo:g} with `OUT_OF_RANGE`. Further out it is arbitrary, and may be "
            "`OK`.",
            *_subspace_limits(config),
        ),
    )


def cfo_two_preamble_facts(config: CfoTwoPreambleConfig) -> Facts:
    pair, antennas = config.pair, config.receive_antennas
    shape = f"[receive antenna, transmit antenna, delay] of {antennas} × {config.link.antennas}"
    taps = antennas * config.link.antennas * config.taps
    return Facts(
        counts={
            "samples": preamble_part(pair.start, pair.length, antennas),
            "taps": Count(taps, f"{shape} × {config.taps}", unless(Status.SHORT, Status.SILENT)),
        },
        usage=(
            "Taps are the gains from the training samples to the input, and have the phase of the "
            "burst's first sample.",
        ),
        limits=(
            f"The range is just under {offset_range(config.link, config.max_cfo)}. Outside it the "
            "estimate is an alias, and may be `OK`.",
            *_subspace_limits(config),
        ),
    )


def cfo_integer_facts(config: CfoIntegerConfig) -> Facts:
    size, antennas = config.length, config.antennas
    each = ", antenna by antenna" * (antennas > 1)
    reach = min(2 * config.reach - 1, size // 2)
    return Facts(
        counts={
            "samples": preamble_part(config.pair.start, config.burst_length, antennas),
            "response": Count(antennas * size, f"the gain of each FFT bin, from 0{each}", USABLE),
            "channel": Count(antennas * size // 2, f"the taps, from delay 0{each}", USABLE),
            "phase": Count(size, "that of each sample of the first symbol", USABLE),
        },
        usage=(
            "Gains and taps are for data symbols of unit power, and have the phase of the burst's "
            "first sample.",
            SCALING,
        ),
        limits=(
            f"An offset outside {offset_range(config.link, reach)} can read as a wrong one, with "
            "the status `OK`.",
            "Phase noise that is common to both halves of a symbol looks like another channel.",
            "A null carrier's gain is zero, and then only the loaded carriers' gains are unbiased.",
            REMOVE_DC,
        ),
    )


def cfo_prefix_facts(config: CfoPrefixConfig) -> Facts:
    link = config.link
    return Facts(
        counts={"samples": RECORDING, "settings": SETTINGS},
        usage=(
            f"A burst here is a block of {config.symbols} symbols. The first block begins "
            f"{link.fft_size} samples into the recording, or at once with `known_timing`.",
            "`sample` counts from the recording's start, and is where a prefix begins: that "
            f"symbol's FFT window begins {link.prefix} samples later.",
            f"A final block of under {config.least_symbols} symbols (1 with `known_timing`) gives "
            "`END`, or `SHORT` if it is the only one.",
            "For one offset from several blocks, weight each by 2^`log_weight`.",
        ),
        limits=(
            f"An offset outside {offset_range(link, 0.5)} wraps, with the status `OK`: the core "
            "cannot see whole spacings.",
            "With echoes, `sample` is late: it follows the middle of the channel's power, not "
            "the first path. Start FFT windows earlier by the delay spread, or they take in the "
            "next symbol.",
            f"`sample` has a resolution of {config.grid.bin_samples}"
            + (len(set(link.prefixes)) > 1) * ", and may be off by a longer prefix's extra length"
            + ". Keep the timing's drift in a block well under a prefix.",
            "With `known_timing`, a recording must begin with a slot and hold no DC, and one of "
            "under 4 symbols is not tested for noise at all.",
        ),
    )


def _data_burst(config: DataSymbolConfig, symbols: int, *, endless: bool) -> Count:
    length = config.burst_length(symbols)
    content = f"the first data symbol begins, after its prefix, at sample {config.first_window}"
    return Count(f"at least {length}" if endless else length, content)


def _track(config: DataSymbolConfig) -> Count:
    """A word as each FFT window ends, and one for a burst that ends elsewhere."""
    link = config.link
    prefixes = link.prefixes if len(set(link.prefixes)) > 1 else link.prefixes[:1]
    slot = sum(prefixes) + len(prefixes) * link.fft_size
    ends = (config.burst_length(symbol + 1) for symbol in range(len(prefixes)))
    words = " + ".join(["1", *(f"len(range({end}, n, {slot}))" for end in ends)])
    return Count(words, "the estimate after each symbol")


def cfo_null_facts(config: CfoNullConfig) -> Facts:
    adaptive = config.form == "adaptive"
    return Facts(
        counts={
            "samples": _data_burst(config, config.symbols, endless=adaptive),
            "track": _track(config),
        },
        limits=(
            f"An offset outside {offset_range(config.link, config.max_cfo)} gives `OUT_OF_RANGE`, "
            "or `SILENT` if the signal fills the nulls at every offset tried.",
            "An estimate can slip by whole spacings with the status `OK`, because a faded carrier "
            "at a band edge looks empty. More symbols make that rarer.",
            "Noise that a filter has shaped like the signal passes as one.",
            *when(
                config.rounds == 1 and not adaptive,
                "One round leaves a bias of a few hundredths of a spacing.",
            ),
            *when(
                adaptive,
                "`guess` must be within half a spacing of the offset, and `OK` does not mean that "
                "the estimate has settled.",
            ),
        ),
    )


def cfo_track_facts(config: CfoTrackConfig) -> Facts:
    burst = _data_burst(config, config.least_symbols, endless=not config.symbols)
    return Facts(
        counts={
            "samples": burst,
            "corrected": Count("n", "one for each sample"),
            "track": _track(config),
        },
        usage=when(
            config.closed_loop,
            f"The estimate after symbol m is removed from symbol m + {config.loop_delay} on, with "
            "no jump in phase.",
        ),
        limits=(
            f"A measurement wraps at {offset_range(config.link, config.cfo_range)}. Past that the "
            "loop locks to an alias, with the status `OK`, so start within 80% of it.",
            "Only the frequency is tracked: the channel and the common phase stay in the samples.",
            "Noise after a signal is measured like it, so end a burst where its packet ends.",
        ),
    )
