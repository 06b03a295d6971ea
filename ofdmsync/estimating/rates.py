"""The rate at which a core takes a recording."""

from contextlib import suppress

from ofdmsync.captures import Capture
from ofdmsync.configs import LinkLike
from ofdmsync.links import load_link
from ofdmsync.measuring.downconverter import MAX_DECIMATION, Downconverter
from ofdmsync.measuring.search import bandwidth
from ofdmsync_golden.errors import InputError, SampleRateError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.presets import preset_name

_RATE_TOLERANCE = 1e-3
_CLOCK_TOLERANCE = 5e-5
_OF_ONE_SPACING = ("lte", "nr-30k", "dvbt")
"""Presets whose standard fixes the carrier spacing, so that any other rate is the recording's."""
_FROM_THE_USUAL_RATE = (16, 8, 4, 2)
"""Ratios down to a cellular preset's lower rates."""


def resampler(capture: Capture, link: Link) -> Downconverter:
    """From the recording's rate to the link's, with no shift."""
    rate, width = capture.rate or link.sample_rate, bandwidth(link)
    require(
        min(width, link.sample_rate) <= rate,
        f"the recording has {rate / 1e6:g} MS/s, and {link} is {width / 1e6:g} MHz wide: correct "
        "--rate, or give a link with the rate at which it was sent",
    )
    return Downconverter(capture, link, offset=0)


def resampler_if_needed(capture: Capture, link: Link, *, is_named: bool) -> Downconverter | None:
    """What brings the recording to the link's rate, unless a blind core takes it as it is.

    A link that the recording cannot hold is refused if it `is_named` as a preset. Any other may
    have been sent faster or more slowly.
    """
    if not capture.rate:
        return None
    step = capture.rate / link.sample_rate
    fits = bandwidth(link) <= capture.rate and step <= MAX_DECIMATION
    if preset_name(link.name) in _OF_ONE_SPACING:
        is_resampled = abs(step - 1) > _CLOCK_TOLERANCE and (fits or is_named)
    else:
        is_resampled = fits and abs(step / max(round(step), 1) - 1) >= _RATE_TOLERANCE
    return resampler(capture, link) if is_resampled else None


def continuous_link(link: LinkLike, rate: float | None) -> Link:
    """A preset at the recording's rate if its FFT is a power of two there, or else at its least."""
    with suppress(SampleRateError):
        sized = load_link(link, rate)
        if sized.fft_size.bit_count() == 1 or not preset_name(link):
            return sized
    usual = load_link(link)
    for ratio in _FROM_THE_USUAL_RATE:
        with suppress(InputError):
            return load_link(link, usual.sample_rate / ratio)
    return usual


def unchanged_rate(capture: Capture, link: Link | None) -> tuple[float | None, list[str]]:
    """The rate of a recording that is not resampled, and warnings."""
    if not link or (capture.rate and abs(capture.rate / link.sample_rate - 1) < _RATE_TOLERANCE):
        return capture.rate, []
    own = f"{link.sample_rate / 1e6:g} MS/s"
    if capture.rate is None:
        warning = f"the file gives no rate, so the link's {own} is used; see --rate"
        return link.sample_rate, [warning]
    return capture.rate, [
        f"the capture has {capture.rate / 1e6:g} MS/s and the link {own}: nothing is resampled, "
        "so this finds the link only if it was sent at the capture's rate"
    ]
