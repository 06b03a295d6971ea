"""`ofdm-rx` in the catalog."""

from collections.abc import Iterable, Iterator

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnStream, Readout
from ofdmsync.catalog.facts.receivers import ofdm_rx_facts
from ofdmsync.catalog.shared_receivers import marginal_bursts, with_bad_antennas
from ofdmsync.catalog.shared_words import (
    burst_vectors,
    burst_words,
    parameters_of,
    require_link,
    require_same,
)
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.receiver.ofdm_rx import STEERED_MODULATIONS, OfdmRxConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.receiver.ofdm_rx import OfdmRxModel
from ofdmsync_golden.fixed.sync.acquire import AcquireModel
from ofdmsync_golden.floating.receiver.ofdm_rx import receive_bursts
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.receiver import RECEIVERS, ReceiverScenario
from ofdmsync_hdl.receiver.ofdm_rx import OfdmRx

_SMALL_LINK = {
    "name": "small-32",
    "fft_size": 32,
    "prefix": 8,
    "carriers": "-12..-1, 1..12",
    "sample_rate": 1e6,
    "modulation": "16qam",
    "pilots": {"carriers": [-10, -4, 4, 10], "values": "++-+", "sequence": "+-+"},
    "preamble": [
        {"carriers": "-12..-4 by 4, 4..12 by 4", "values": "+-+++-", "gain": 2, "length": 64},
        {"prbs4": 1, "prefix": 8, "length": 64},
    ],
}


def _scenario(config: OfdmRxConfig) -> ReceiverScenario:
    names = "link", "modulation", "symbols", "taps", "receive_antennas"
    return ReceiverScenario(**parameters_of(config, names))


def _method(config: OfdmRxConfig) -> str:
    """The float receiver that shares the most of this config's choices, and makes no other."""
    chosen = config.chosen().items()
    fitting = [name for name, changes in RECEIVERS.items() if changes.items() <= chosen]
    return max(fitting, key=lambda name: len(RECEIVERS[name]))


def _feed(config: OfdmRxConfig, scenario: ReceiverScenario, observed: Arrays) -> Vectors:
    require_link(scenario.link == config.link, "ofdm-rx", config.link, scenario.link)
    require_same(config, scenario, "symbols", "receive_antennas")
    modulation = scenario.modulation or scenario.link.modulation
    code = 1 + STEERED_MODULATIONS.index(modulation) if modulation in STEERED_MODULATIONS else 0
    return _steered(config, burst_vectors(config, observed["samples"]), [code] * config.symbols)


def _steered(
    config: OfdmRxConfig, inputs: Vectors, modulations: list[int] | None = None
) -> Vectors:
    """With `steering` for each burst that will be found. By default lengths and codes vary."""
    if not config.steered:
        return inputs
    found = AcquireModel(config.demodulator.acquire).push({"samples": inputs["samples"]})["result"]
    bursts, port = range(np.count_nonzero(found["last"] == 0)), config.port("steering")
    varied = (np.arange(n, n + (config.symbols - n) % (config.symbols + 2)) % 8 for n in bursts)
    groups = (port.bursts(modulation=[*(modulations or codes), 0]) for codes in varied)
    return inputs | {"steering": port.join(groups)}


def _read(config: OfdmRxConfig, scenario: ReceiverScenario, out: Readout) -> Arrays:
    values = out.complex("carriers")
    cells = (
        np.append(0, config.link.data_mask(config.symbols).sum(axis=1).cumsum())
        * config.link.streams
    )
    trials, bursts = [], []
    for word, cfo in zip(out.words["result"], out.field("result", "cfo"), strict=True):
        own, values = np.split(values, [cells[config.link.whole_symbols(word["symbols"])]])
        bursts.append({"sample": word["sample"], "cfo": cfo, "carriers": own})
        if word["last"]:
            trials.append(scenario.final_burst(bursts[:-1]))
            bursts = []
    return scenario.stacked(trials)


def _stimuli(config: OfdmRxConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    port, front = config.port("samples"), config.demodulator.acquire
    radio = _scenario(config).updated({"image_db": -20, "echo_db": -10})

    def drawn(snr_db: float, symbols: int = config.symbols, **changes: float) -> Complex:
        """As [antenna, time]."""
        symbols += symbols % 2 * (config.link.spatial == "alamouti")
        trials = radio.updated({"symbols": symbols} | changes).draw(rng, snr_db, 1)
        return np.atleast_2d(trials.observed["samples"][0])

    def recordings(*each: Complex, lengths: tuple[int, ...] = ()) -> Vectors:
        """Each of `lengths` is set on the first sample of a recording."""
        parts = [burst_words(config, samples) for samples in each]
        if not config.max_symbols:
            return {"samples": port.join(parts)}
        for part in parts[: len(lengths)]:
            part["update"][0] = 1
        settings = config.port("settings").words(symbols=lengths, last=1)
        return {"samples": port.join(parts), "settings": settings}

    # The slowest recording ends just as its burst is found.
    single = drawn(30, symbols=max(config.symbols, 3))
    found = next(receive_bursts(config, [single]))["sample"] - front.known.start
    confirmed = found + front.nominal_peak + front.detector.delay + 12
    collided = np.hstack([single[:, : confirmed + config.link.fft_size], drawn(12)[:, found:]])
    most = config.max_symbols or 0
    # The stated pace holds only for bursts that start `least_period` apart.
    two, pause = drawn(30, bursts=2), max(config.least_period - radio.period, 0)
    spaced = np.insert(two, [two.shape[1] // 2 - config.link.fft_size] * pause, 0, axis=1)
    cases = {
        "traffic": recordings(spaced, single[:, :confirmed]),
        "collisions and clipping": recordings(
            collided, drawn(20, level_db=6, symbols=1), lengths=(2 ** most.bit_length() - 1, 0)
        ),
        "close calls": recordings(marginal_bursts(front, rng)),
    }
    if config.receive_antennas > 1:
        cases["bad antennas"] = recordings(*with_bad_antennas(rng, drawn(25, symbols=2)))
    return cases


def _estimates(config: OfdmRxConfig, chunks: Iterable[Complex]) -> Iterator[Estimate]:
    names = [*(field.name for field in config.port("result").fields), "carriers", "channel"]
    for burst in receive_bursts(config, chunks):
        yield {name: burst[name] for name in names} | {"carriers_weight": burst["weights"]}


def _groups(config: OfdmRxConfig, result: Words, port: str) -> int:
    if port == "channel":
        return int(result["status"] == Status.OK)
    symbols = config.link.whole_symbols(int(result["symbols"]))
    return int(config.link.data_mask(symbols).any(axis=1).sum())


OFDM_RX = Entry(
    name="ofdm-rx",
    facts=ofdm_rx_facts,
    summary="A receiver's whole front end, for any link: samples in, equalised carriers out",
    small=OfdmRxConfig(
        link=Link.from_dict(_SMALL_LINK),
        symbols=4,
        max_symbols=6,
        max_cfo=None,
        input_bits=10,
        sample_bits=10,
        angle_bits=10,
    ),
    model=OfdmRxModel,
    rtl=OfdmRx,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, _method, _feed, _read),
    capture=OnStream(floating=_estimates, groups=_groups),
    completed=_steered,
)
