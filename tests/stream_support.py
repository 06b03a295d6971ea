"""Continuous links and signals for the tests of `stream-rx`, and the words between its stages."""

from collections import defaultdict
from functools import cache

import numpy as np

from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.stream.format import SAMPLE_BITS, Action
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.fixed.parts.dc_blocker import DcBlocker
from ofdmsync_golden.fixed.stream.controller import Controller
from ofdmsync_golden.fixed.stream.receiver import _Chain
from ofdmsync_golden.fixed.stream.words import Symbol
from ofdmsync_golden.link.impairments import add_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.link.waveform import antenna_grids, modulate, random_grid
from ofdmsync_golden.standards.presets import preset
from ofdmsync_hdl.design import make_design
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.harness import Harness
from ofdmsync_sim.runs import Run
from tests.support import assert_same_words, uninitialised

SCATTERED = Link.from_dict(
    {
        "fft_size": 64,
        "prefix": 12,
        "carriers": "-24..-1, 1..24",
        "sample_rate": 4e6,
        "modulation": "qpsk",
        "pilots": [
            {"carriers": "-23..21 by 4", "prbs4": 1, "sequence": [1, 0]},
            {"carriers": "-21..23 by 4", "prbs4": 2, "sequence": [0, 1]},
            {"carriers": [-21, -15, -9, -7, 3, 9, 13, 19], "prbs4": 3, "gain": 1.25},
        ],
    }
)
CONFIGS = {
    "scattered": StreamRxConfig(link=SCATTERED, input_bits=12, block=8, band=8, aligned=True),
    "lte": StreamRxConfig(
        link=preset("lte:cell=17,ports=2", 1.92e6), snr_db=12, block=35, loadable=True
    ),
    "dvbt": StreamRxConfig(),
    "dvbt 8k": StreamRxConfig(link=preset("dvbt:mode=8k,guard=1/32")),
}
SYMBOLS = {"scattered": 100, "lte": 300, "dvbt": 39, "dvbt 8k": 37}
"""Enough for each to lock, and to give a few."""


def transmitted(link, symbols, rng):
    """The grid [symbol, FFT bin], and the samples [antenna, time]."""
    grid = random_grid(link, rng, 1, symbols)
    sent = antenna_grids(link, grid) if link.antennas > 1 else grid
    return grid[0], modulate(link, sent).reshape(link.antennas, -1)


def received(link, sent, rng, *, cfo=1.3, ppm=30, snr_db=25, echo=0.5, cut=0, level=0.15):
    """Through an echo at -6 dB and that share of the prefix, with phases of its own by antenna."""
    taps = np.zeros((len(sent), link.prefix + 1), complex)
    taps[:, 0] = np.exp(2j * np.pi * rng.random(len(sent)))
    taps[:, int(echo * link.prefix)] += (
        0.5 * np.exp(2j * np.pi * rng.random(len(sent))) * (echo > 0)
    )
    heard = apply_channel(sent, taps).sum(axis=0)[cut : sent.shape[1]]
    heard = shift_carrier(shift_sampling(heard / np.std(heard), ppm), cfo, link.fft_size)
    return level * add_noise(rng, heard, snr_db)


def sample_words(config, samples):
    port = config.port("samples")
    return port.bursts(**port.complex_codes(samples, clip=True))


@cache
def recordings(variant):
    """One that locks, loses the signal and locks again, one that clips, and some odd ones."""
    config, rng = CONFIGS[variant], np.random.default_rng(1)
    link, symbols = config.link, SYMBOLS[variant]

    def signal(**changes):
        return received(link, transmitted(link, symbols, rng)[1], rng, **changes)

    first = np.concatenate([signal(cut=41), signal(cfo=-1.6, ppm=-50, cut=7, level=0.002)])
    others = [signal(level=1.5, echo=0), np.zeros(20 * link.fft_size), np.ones(1)]
    return [sample_words(config, each) for each in [first, *others[link.fft_size > 128 :]]]


class _Spy:
    """Stands in for an object, and notes the arguments and the answer of each call."""

    def __init__(self, inner):
        self._inner, self.calls = inner, defaultdict(list)

    def __getattr__(self, name):
        method = getattr(self._inner, name)
        if not callable(method):
            return method

        def call(*arguments):
            self.calls[name].append((*arguments, method(*arguments)))
            return self.calls[name][-1][-1]

        return call


@cache
def traffic(variant):
    """The words of every port between the stages, by its name, on the variant's `recordings`."""
    config, words = CONFIGS[variant], defaultdict(list)
    stages = ("resample", "transform", "search", "track", "interpolate", "profile", "smooth")
    ports = {
        port.name: port
        for stage in (*stages, "equalise", "controller")
        for port in getattr(config, stage).inputs + getattr(config, stage).outputs
    }
    for recording in recordings(variant):
        _note_recording(config, recording, ports, words)
    return {name: ports[name].join(parts) for name, parts in words.items()}


def _note_recording(config, recording, ports, words):
    def one(name, *codes, last=0):
        words[name].append(np.array([(*codes, last)], ports[name].dtype))

    def frame(name, *columns, last=True):
        names = (field.name for field in ports[name].fields)
        make = ports[name].bursts if last else ports[name].words
        words[name].append(make(**dict(zip(names, columns, strict=True))))

    def by_antenna(gains):
        return gains.swapaxes(0, 1).reshape(-1, gains.shape[-1])

    chain, parts = _Chain(config, config.tables), np.stack([recording["i"], recording["q"]])
    chain._controller = Controller(config.controller)
    spies = {
        name: _Spy(getattr(chain, f"_{name}"))
        for name in ("controller", "resampler", "transform", "interpolator", "tracker", "profiler")
    }
    for name, spy in spies.items():
        setattr(chain, f"_{name}", spy)
    chain._plan = chain._controller.plan(None)
    for answer in [*chain.push(parts), *chain.close()]:
        for name, given in answer.items():
            words[name].append(given)
    frame("samples", *DcBlocker(SAMPLE_BITS, config.dc_bits).push(parts << config.sample_shift))

    if config.loadable:
        one("guesses", 0, 0, 0)
    calls = {name: spy.calls for name, spy in spies.items()}
    plans = [plan for _, plan in calls["controller"]["plan"]]
    bands, folded = iter(calls["tracker"]["push"]), []
    for number, plan in enumerate(plans):
        last = number == len(plans) - 1
        count, sfo, (resampled, sample) = calls["resampler"]["answer"][number]
        symbol = plan.symbol._replace(sample=sample)
        symbol = Symbol(*[0] * 9, last=1) if last else symbol
        ends = np.arange(count) == count - 1
        folded.append(resampled)
        one("requests", count, sfo)
        one("windows", plan.skip, plan.symbol.cfo)
        one("answers", sample, last=last)
        one("symbols", *symbol[:-1], last=last)
        frame("resampled", *resampled, ends, last=last)
        frame("bins", *spies["transform"]._inner.bins(calls["transform"]["align"][number][-1]))
        if last:
            for name in ("matches", "turns", "states", "placings"):
                one(name, *[0] * len(ports[name].fields), last=1)
            break
        reports, (state, comb, _) = (
            calls["controller"]["report"][number][0],
            calls["profiler"]["push"][number],
        )
        for name, codes in zip(("matches", "turns", "placings"), reports, strict=True):
            one(name, *codes)
        one("states", *state)
        if symbol.action >= Action.PLACE:
            frame("band", *next(bands)[-1][0])
        if state.estimated:
            frame("comb", *by_antenna(comb))
        if state.delivered:
            frame("delivered_comb", *by_antenna(comb))
            frame("gains", *by_antenna(chain._filter.push(comb)))
    results = ports["result"].join(words["result"])
    start = np.flatnonzero(np.append(1, results["last"]))[-2]
    tracked = {symbol.number: band for symbol, _, (band, _) in calls["tracker"]["push"]}
    for result in results[start:][results[start:]["status"] == Status.OK]:
        is_pilot = config.link.pilot_grid(result["place"] + 1)[-1, config.format.pilots.band] != 0
        frame("delayed", *tracked[result["number"]], is_pilot)
    prefix = config.prefix.port("samples")
    i, q = np.concatenate(folded, axis=1)
    blocks = type(chain._prefix)(config.prefix).push({"samples": prefix.bursts(i=i, q=q)})
    words["blocks"].append(blocks["result"])


def check_stage(variant, stage, component, *, under_cocotb):
    """That a stage's RTL gives the model's words: in bulk, or stalled from a random power-up."""
    config, words = getattr(CONFIGS[variant], stage), traffic(variant)
    # With no guess to wait for, it goes on to plan the first symbol of the next recording.
    if stage == "controller" and not config.loadable:
        words = words | {x: np.append(words[x], words[x][:1]) for x in ("requests", "windows")}
    design = make_design(component(config), f"stream_{stage}")
    inputs, outputs = (
        {port.name: words[port.name] for port in ports} for ports in (config.inputs, config.outputs)
    )
    assert all(len(each) for each in outputs.values())
    if under_cocotb:
        runs = [Run("with gaps and stalls", inputs | outputs, "random")]
        (outcome,) = run_bench(uninitialised(design), runs, seed=1)
        assert outcome.failure is None
    else:
        assert_same_words(Harness(design).push(inputs), outputs)
