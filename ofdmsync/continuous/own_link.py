"""`rx` on a user's own link with pilots and no preamble."""

from collections.abc import Iterator

from ofdmsync.continuous.following import Follower, StreamReception
from ofdmsync.continuous.request import StreamRequest
from ofdmsync.continuous.search import cause_of_no_lock, clearest, likely_centres
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.results import SpooledList
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.measurement.stream_evm import EvmMeter, constellations_of
from ofdmsync_golden.parameters import require


def receive_own_link(request: StreamRequest) -> StreamReception:
    ddc = request.downconverter(request.link)
    link = ddc.link
    require(
        link.pilots,
        f"{link} has neither a preamble nor pilots, so nothing in it is known to a receiver: "
        "add [[pilots]] to its file",
    )
    config = request.core_config(link)
    if ddc.is_wide:
        ddc = clearest(likely_centres(ddc)) or ddc
    follower = Follower(ddc, EvmMeter(link, constellations_of(link)))
    intervals = SpooledList(follower.intervals(request.symbols(ddc, config)), request.each)
    cause = cause_of_no_lock(ddc, config.format.max_cfo) if follower.is_doubtful else None
    if cause or not intervals:
        diagnosis = diagnose(ddc.rewound(), f"signal of {link}", causes=[cause] if cause else [])
        return StreamReception(link=str(link), diagnosis=diagnosis, **request.result_keys(ddc))
    warnings = [*config.warnings, *_evm_warnings(link), *follower.warnings()]
    return StreamReception(
        link=str(link),
        intervals=intervals,
        diagnosis=(),
        **follower.totals(),
        **request.result_keys(ddc, warnings),
    )


def _evm_warnings(link: Link) -> Iterator[str]:
    if link.antennas > 1:
        yield f"{link} has several transmit antennas, whose data is not separated: there is no EVM"
    elif not link.modulation:
        yield f"{link} states no modulation, so the EVM is that of the one which fits best"
