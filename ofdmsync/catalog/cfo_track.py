"""`cfo-track`: the carrier offset from the pilots of successive symbols."""

from functools import partial

import numpy as np

from ofdmsync.catalog import shared_cfo as shared
from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts
from ofdmsync.catalog.shared_words import join_cases
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.cfo.track import CfoTrackModel
from ofdmsync_golden.floating.cfo.track import track_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.scenarios.data_symbols import PilotTrackingScenario
from ofdmsync_hdl.cfo.track.core import CfoTrack


def _stimuli(config: CfoTrackConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    limit, least = config.cfo_range, config.burst_length(config.least_symbols)
    closed = config.burst_length(config.loop_delay + 4)
    lengths = (1, config.burst_length(1), least - 1, least + 1, least + config.size)
    burst = partial(shared.data_burst, config, rng)
    cases = {
        # A sample past a window makes the longest wait for the result.
        "offsets": [burst(closed, limit / 3), burst(least + 1, -0.1)],
        "levels": [burst(least, limit / 3, level) for level in shared.extreme_levels(config)],
        "range limits": [burst(closed, cfo) for cfo in (-limit, 1.2 * limit)],
        "lengths": [burst(length, -limit / 2) for length in lengths],
    }
    return join_cases(config, cases)


def _scenario(config: CfoTrackConfig) -> PilotTrackingScenario:
    return PilotTrackingScenario(
        link=config.link,
        symbols=config.least_symbols,
        loop_delay=config.loop_delay,
        smoothing=config.smoothing,
        taps=min(PilotTrackingScenario.taps, config.link.prefix + 1),
    )


def _method(config: CfoTrackConfig) -> str:
    """On two symbols, each of them is the published `pilots-weighted`."""
    return "pilots-closed-loop" if config.closed_loop else "pilots-open-loop"


def _floating(config: CfoTrackConfig, burst: Complex) -> Estimate:
    end = config.burst_length(config.symbols) if config.symbols else len(burst)
    delay = config.loop_delay if config.closed_loop else None
    lead, samples = np.split(burst[:end], [config.first_window])
    cfo, corrected = track_carrier(samples, config.link, delay, config.smoothing)
    status = Status.LONG if len(burst) > end else Status.OK
    estimate: Estimate = {"cfo": float(cfo[-1]), "status": status}
    if config.closed_loop:
        estimate["corrected"] = np.concatenate([lead, corrected])
    return estimate | {"track": cfo}


_SMALL_LINK = Link.from_dict(
    {
        "fft_size": 32,
        "prefix": [9, 8, 8],
        "carriers": "-13..-1, 1..13",
        "sample_rate": 1e6,
        "pilots": [
            {"carriers": [-10, 3], "values": "+-", "sequence": "++-+-"},
            {"carriers": [-3, 10], "values": 1, "sequence": [[1, 0], [0, 1], [0, -1]]},
        ],
    }
)


CFO_TRACK = Entry(
    name="cfo-track",
    summary="Carrier offset from the pilots of successive symbols, in a loop that removes it",
    small=CfoTrackConfig(link=_SMALL_LINK, input_bits=12, angle_bits=12),
    model=CfoTrackModel,
    rtl=CfoTrack,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, _method, shared.feed_data, shared.read_ok),
    capture=OnBursts(
        length=lambda config: config.burst_length(config.least_symbols),
        floating=_floating,
    ),
)
