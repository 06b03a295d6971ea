"""`stream-rx`: equalised carriers from a link with no preamble."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnStream, Readout
from ofdmsync.catalog.facts.stream import stream_rx_facts
from ofdmsync.catalog.shared_symbols import symbol_groups, symbols_of
from ofdmsync.catalog.shared_words import burst_vectors, burst_words, require_link
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.ports import Vectors, split_bursts
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.fixed.stream.receiver import StreamRxModel
from ofdmsync_golden.floating.stream.receiver import receive_stream
from ofdmsync_golden.link.impairments import add_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import antenna_grids, modulate, random_grid
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.stream import StreamScenario
from ofdmsync_hdl.stream.receiver import StreamRx

_SMALL_LINK = Link.from_dict(
    {
        "fft_size": 32,
        "prefix": 6,
        "carriers": "-11..11",
        "sample_rate": 1e6,
        "carrier_frequency": 1e9,
        "modulation": "qpsk",
        "pilots": [{"carriers": "-11..11 by 2", "prbs4": 1}],
    }
)


def _to_a_windows_end(config: StreamRxConfig, samples: Complex) -> Complex:
    """The slowest recording ends on the sample that completes a symbol's window."""

    def results(length: int) -> int:
        return len(StreamRxModel(config).push(burst_vectors(config, samples[:length]))["result"])

    lengths = range(len(samples) - 2 * config.link.symbol_length, len(samples))
    return samples[: lengths[bisect_left(lengths, results(lengths[-1]), key=results)]]


def _stimuli(config: StreamRxConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    link, locking = config.link, config.lock_symbols
    if not link.modulation:
        link = replace(link, modulation="qpsk")

    def signal(symbols: int, cfo: float, ppm: float, level: float = 0.2) -> Complex:
        """From within a symbol, with an echo, noise and DC."""
        grids = antenna_grids(link, random_grid(link, rng, 1, symbols))
        sent = modulate(link, grids).reshape(link.antennas, -1).sum(axis=0)
        echoed = (sent + 0.4j * np.roll(sent, link.prefix // 3))[link.fft_size // 3 :]
        cfo *= config.format.max_cfo + 0.4
        shifted = shift_carrier(shift_sampling(echoed, ppm), cfo, link.fft_size)
        return level * (add_noise(rng, shifted / np.std(shifted), 25) + 0.1)

    short, locked = signal(2, 0, 0), _to_a_windows_end(config, signal(locking + 4, 0.9, 40))
    cases = {
        "lock": burst_vectors(config, short, locked),
        "a jump in level and timing": burst_vectors(
            config, np.append(signal(locking + 2, -1, -40, 0.02), signal(locking, 0.3, 0, 1.5))
        ),
        "lengths": burst_vectors(config, short[:1], short[: link.symbol_length + 2], short),
    }
    if config.loadable:
        loaded = burst_words(config, np.append(short, signal(locking + 2, 0.5, 0)))
        loaded["update"][len(short)] = 1
        cases = {
            name: case | {"settings": config.inputs[1].empty()} for name, case in cases.items()
        }
        cases["loaded"] = {"samples": loaded, "settings": config.settings(config.link)}
    return cases


def _scenario(config: StreamRxConfig) -> StreamScenario:
    usual = StreamScenario(link=config.link)
    return replace(usual, lock=max(usual.lock_symbols, config.lock_symbols))


def _feed(config: StreamRxConfig, scenario: StreamScenario, observed: Arrays) -> Vectors:
    require_link(scenario.link == config.link, "stream-rx", config.link, scenario.link)
    return {"samples": burst_words(config, observed["samples"])}


def _read(config: StreamRxConfig, scenario: StreamScenario, outputs: Readout) -> Arrays:
    """Each trial's `result` words end with `last`, and the OK ones say how many symbols it has."""
    results, _ = split_bursts(outputs.words["result"])
    given = [np.count_nonzero(words["status"] == Status.OK) for words in results]
    edges = np.cumsum(given) * len(config.link.carriers)
    carriers, channels = (np.split(outputs.words[name], edges) for name in ("carriers", "channel"))
    trials = (
        symbols_of(config, [{"result": result, "carriers": carrier, "channel": channel}])
        for result, carrier, channel in zip(results, carriers, channels, strict=False)
    )
    return scenario.estimates(trials, outputs.observed)


def _estimates(config: StreamRxConfig, chunks: Iterable[Complex]) -> Iterator[Estimate]:
    link, gain = config.link, config.transform.gain
    carriers = np.array(link.carriers)
    is_pilot = (link.pilot_grid(link.frame_symbols)[:, carriers] != 0).astype(np.int64)
    latest = None
    for symbol in receive_stream(link, chunks, config.format.max_cfo):
        if latest and not symbol.follows:
            yield {"sample": latest.sample + link.symbol_length, "status": Status.SILENT}
        latest = symbol
        yield {
            "sample": symbol.sample,
            "number": int(symbol.sample // (link.fft_size + np.mean(link.prefixes))),
            "place": symbol.place,
            "cfo": symbol.cfo,
            "sfo": 1e-6 * symbol.sfo,
            "carriers": symbol.carriers,
            "carriers_weight": symbol.weights,
            "carriers_carrier": carriers,
            "carriers_pilot": is_pilot[symbol.place],
            "channel": gain * symbol.channel.squeeze(),
            "channel_received": gain * symbol.received,
        }


def _summary(config: StreamRxConfig, estimates: Sequence[Estimate]) -> Estimate:
    offsets = [each["cfo"] for each in estimates if each.get("cfo") is not None]
    return {"cfo": float(np.median(offsets)) if offsets else None}


STREAM_RX = Entry(
    name="stream-rx",
    facts=stream_rx_facts,
    summary="A receiver for links with no preamble, such as LTE and DVB-T: equalised carriers out",
    small=StreamRxConfig(link=_SMALL_LINK, input_bits=10, block=4, band=4, clock_mhz=16),
    model=StreamRxModel,
    rtl=StreamRx,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "stream-textbook", _feed, _read),
    capture=OnStream(
        floating=_estimates,
        groups=lambda config, result, port: symbol_groups(result, port),
        summary=_summary,
        resamples=True,
    ),
)
