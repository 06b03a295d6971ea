"""What a recording shows when nothing was found in it."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.figures import clipping, dbfs, decibels, radio_figures
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.measurement.obstacles import gain_step, strongest_tone

_MAX_COUNTED = 20  # bursts
_FEW_STEPS = 4  # of the ADC
_STEADY_DB = 3  # from the mean level to the loudest
_SHARE_OF_POWER = 0.95
_STRONG_TONE = 0.05  # of the loudest power
_GAIN_STEP_DB = 6
_SEARCHED_CHUNKS = 16
_USUAL_ANTENNAS = (1, 2, 4)


def diagnose(
    ddc: Downconverter,
    sought: str,
    may_have_bursts: bool = False,
    *,
    can_tune: bool = True,
    causes: Sequence[str] = (),
) -> tuple[str, ...]:
    """Sentences, of which the first says that no `sought` was found.

    `can_tune` is whether the command has the flags --offset and --link-rate. `causes` are
    those that the caller has found, which take the place of guesses.
    """
    seen = f"No {sought} was found in {ddc.capture.length} samples."
    if causes:
        return (seen, *_level(ddc), *causes)
    each = [_causes(alone, may_have_bursts, can_tune) for alone in ddc.antennas]
    if len(each) == 1:
        return (seen, *each[0], *_interleaved(ddc))
    shared = [text for text in each[0] if all(text in texts for texts in each)]
    own = ((n, text) for n, texts in enumerate(each) for text in texts if text not in shared)
    return (seen, *(f"Antenna {n}: {text}" for n, text in own), *shared, *_interleaved(ddc))


def _causes(ddc: Downconverter, may_have_bursts: bool, can_tune: bool) -> tuple[str, ...]:
    if not ddc.survey.power > 1e-12 * abs(ddc.survey.dc) ** 2:
        return ("Every sample has the same value: check the radio and --format.",)
    cause = list(_tone(ddc))
    if _is_searchable(ddc):
        cause = cause or list(_gain_step(ddc))
        cause += _poor_bursts(ddc, can_tune) if may_have_bursts else ()
        cause = cause or list(_swapped(ddc))
    return (*_level(ddc), *(cause or _band(ddc, can_tune)))


def _is_searchable(ddc: Downconverter) -> bool:
    """Whether the link has a preamble that `analyze` can look for."""
    try:
        return bool(ddc.analyzer)
    except InputError:
        return False


def _level(ddc: Downconverter) -> Iterator[str]:
    survey = ddc.survey
    yield (
        f"The level is {dbfs(ddc, survey.power):.1f} dBFS on average and "
        f"{dbfs(ddc, survey.loudest):.1f} dBFS at its loudest, with DC at "
        f"{dbfs(ddc, abs(survey.dc) ** 2):.1f} dBFS."
    )
    if survey.clipped:
        yield f"{clipping(ddc):.2%} of the values are clipped: lower the radio's gain."
    elif np.sqrt(survey.loudest) < _FEW_STEPS * survey.step:
        yield "That is only a few steps of the converter: raise the radio's gain."


def _tone(ddc: Downconverter) -> Iterator[str]:
    frequency, power = strongest_tone(ddc.survey.spectrum)
    if power > _STRONG_TONE * ddc.survey.loudest:
        harm = "hides bursts unless they are 15 dB stronger"
        yield (
            f"A tone lies at {frequency * ddc.rate / 1e6:.3g} MHz and {dbfs(ddc, power):.1f} dBFS. "
            f"It {harm if ddc.link.preamble else 'may hide the signal'}: filter it out, or tune "
            "away from it."
        )


def _gain_step(ddc: Downconverter) -> Iterator[str]:
    opening = islice(ddc.baseband(ddc.capture.chunks()), _SEARCHED_CHUNKS)
    step_db, sample = gain_step(ddc.link, np.concatenate(list(opening)))
    if abs(step_db) > _GAIN_STEP_DB:
        yield (
            f"Preambles appear, but the gain steps by {step_db:+.0f} dB near sample {sample}: "
            "fix the radio's gain, or let its AGC settle sooner."
        )


def _poor_bursts(ddc: Downconverter, can_tune: bool) -> Iterator[str]:
    bursts = islice(ddc.bursts("looking for preambles"), _MAX_COUNTED)
    if readings := list(ddc.analyzer.measure(bursts)):
        figures = radio_figures(ddc, readings)
        mistuned = "in need of --offset" if can_tune else "beyond the core's range"
        yield (
            f"{_count(len(readings))} preambles appear, {figures.cfo_hz:.0f} Hz off and with an "
            f"EVM of {figures.evm_db:.1f} dB: the signal may be too poor, of another format, or "
            f"{mistuned}. `ofdmsync analyze` tells more."
        )


def _count(found: int) -> str:
    return f"{found} or more" if found == _MAX_COUNTED else str(found)


def _swapped(ddc: Downconverter) -> Iterator[str]:
    if count := _bursts_in(ddc.of(ddc.capture.swapped()), "trying I and Q swapped"):
        yield f"With I and Q swapped, {_count(count)} bursts appear: add --swap-iq, or drop it."


def _interleaved(ddc: Downconverter) -> Iterator[str]:
    """A raw file does not say how many antennas it holds."""
    others = {count: ddc.capture.reinterleaved(count) for count in _USUAL_ANTENNAS}
    if not any(others.values()) or not _is_searchable(ddc):
        return
    own = max(_bursts_in(alone, "looking for preambles") for alone in ddc.antennas)
    for antennas, other in others.items():
        if other and (count := _bursts_in(ddc.of(other), f"trying {antennas} channel(s)")) > own:
            yield (
                f"Read as {antennas} interleaved channel(s), it has {_count(count)} bursts: "
                f"give --antennas {antennas}."
            )
            return


def _bursts_in(ddc: Downconverter, description: str) -> int:
    return len(list(islice(ddc.bursts(description), _MAX_COUNTED)))


def _band(ddc: Downconverter, can_tune: bool) -> Iterator[str]:
    survey = ddc.survey
    flags = "--format, --rate, --link-rate and --offset" if can_tune else "--format and --rate"
    if _is_searchable(ddc):
        yield "No preamble appears with --swap-iq either."
    if decibels(survey.loudest / survey.power) < _STEADY_DB:
        yield "The level is steady, as of noise or of a signal with few pauses."
    shares = np.cumsum(np.fft.fftshift(survey.spectrum)) / survey.spectrum.sum()
    edges = np.searchsorted(shares, [0.5 - _SHARE_OF_POWER / 2, 0.5 + _SHARE_OF_POWER / 2])
    low, high = (edges / len(shares) - 0.5) * ddc.rate / 1e6
    yield (
        f"{_SHARE_OF_POWER:.0%} of the power lies from {low:.3g} to {high:.3g} MHz, and "
        f"{ddc.link} is {ddc.bandwidth / 1e6:.3g} MHz wide: check the link, {flags}."
    )
