"""`demapper` and `viterbi` in the catalog."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnArrays, Readout
from ofdmsync.catalog.facts.kernels import demapper_facts, viterbi_facts
from ofdmsync.catalog.shared_words import burst_words, require_same
from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.config.kernels.demapper import SOFT_WEIGHT, DemapperConfig
from ofdmsync_golden.config.kernels.viterbi import ViterbiConfig
from ofdmsync_golden.config.lanes import one_lane, side_by_side
from ofdmsync_golden.config.ports import Port, Vectors, Words, split_bursts
from ofdmsync_golden.fixed.kernels.demapper import DemapperModel
from ofdmsync_golden.fixed.kernels.viterbi import ViterbiModel
from ofdmsync_golden.floating.kernels.demapper import weighted_soft_bits
from ofdmsync_golden.floating.kernels.viterbi import viterbi
from ofdmsync_golden.link.convolutional import kept, pattern_of
from ofdmsync_golden.link.modulation import Modulation
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.coded_bits import CodedBitsScenario
from ofdmsync_hdl.kernels.demapper import Demapper
from ofdmsync_hdl.kernels.viterbi.core import Viterbi


def _choice(name: str, index: int, choices: tuple[str, ...]) -> dict[str, int]:
    """The field that picks one of several, where there are several."""
    return {name: index} if len(choices) > 1 else {}


def _any_words(port: Port, rng: np.random.Generator, count: int) -> Words:
    return port.bursts(**{x.name: rng.integers(x.low, x.high + 1, count) for x in port.fields})


def _demapper_stimuli(config: DemapperConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    port = config.inputs[0]
    words = port.join(_any_words(port, rng, count) for count in (300, 200))
    for name, most in (("weight", 9), ("i", 4), ("q", 4)):
        words[name] >>= rng.integers(0, most, len(words))
    return {"every weight": {port.name: words}}


def _demapper_scenario(config: DemapperConfig) -> CodedBitsScenario:
    modulation = "16qam" if "16qam" in config.modulations else config.modulations[0]
    return CodedBitsScenario(modulation=modulation, fading=True)


def _feed_demapper(config: DemapperConfig, scenario: CodedBitsScenario, seen: Arrays) -> Vectors:
    known = config.modulations
    require(
        scenario.modulation in known,
        f"the scenario sends {scenario.modulation}: add it with --set modulations=...",
    )
    choice = _choice("modulation", known.index(scenario.modulation), known)
    weights = SOFT_WEIGHT.code(seen["weights"])
    return {"carriers": burst_words(config, seen["carriers"], weight=weights, **choice)}


def _label_order(config: DemapperConfig, modulation: Modulation) -> list[str]:
    return [config.outputs[0].fields[lane].name for lane in config.lanes(modulation)]


def _read_demapper(config: DemapperConfig, scenario: CodedBitsScenario, out: Readout) -> Arrays:
    soft = np.stack([out.field("soft", x) for x in _label_order(config, scenario.modulation)], -1)
    return {"soft": soft.reshape(*out.observed["carriers"].shape, -1)}


def _modulation(config: DemapperConfig, given: Arrays) -> Modulation:
    return config.modulations[min(int(given.get("modulation", 0)), len(config.modulations) - 1)]


def _float_demapper(config: DemapperConfig, given: Arrays) -> Estimate:
    modulation = _modulation(config, given)
    given.pop("modulation", None)
    return {"soft": weighted_soft_bits(modulation, given.pop("carriers"), given.pop("weight"))}


def _stacked(config: DemapperConfig, found: Estimate, given: Arrays) -> Estimate:
    names = _label_order(config, _modulation(config, given))
    return {"soft": np.stack([found[f"soft_{name}"] for name in names], -1)}


DEMAPPER = Entry(
    name="demapper",
    facts=demapper_facts,
    kind="kernel",
    summary="Weighted soft bits of BPSK to 256-QAM, a carrier a clock",
    small=DemapperConfig(tag_bits=2),
    model=DemapperModel,
    rtl=Demapper,
    stimuli=_demapper_stimuli,
    comparison=Comparison(
        _demapper_scenario, "max-log", _feed_demapper, _read_demapper, "soft-bits"
    ),
    arrays=OnArrays(floating=_float_demapper, from_ports=_stacked),
)


def _soft_words(config: ViterbiConfig, soft: Real, puncturing: int) -> Words:
    """Each row of soft bits [..., code bit] as a codeword. A zero fills its final word."""
    port, choice = config.inputs[0], _choice("puncturing", puncturing, config.patterns)
    lane = one_lane(port)
    return side_by_side(port, lane.bursts(value=lane["value"].code(soft), **choice))


def _viterbi_stimuli(config: ViterbiConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    def codeword(length: int, puncturing: int) -> Words:
        bits = np.pad(rng.integers(0, 2, 8 * length), (0, config.code.memory))
        sent = config.code.encode(bits)[kept(config.patterns[puncturing], len(bits))]
        return _soft_words(config, 2 * sent - 1 + 0.7 * rng.standard_normal(len(sent)), puncturing)

    port, choices = config.inputs[0], range(len(config.patterns))
    # The slowest codeword ends just as a traceback has begun.
    slowest = codeword(config.depth_bytes + 2 * config.block_bytes, 0)
    return {
        "noisy codewords": {
            port.name: port.join([*(codeword(3 + n, n) for n in choices), slowest])
        },
        "noise": {port.name: port.join(_any_words(port, rng, n) for n in (1300, 13, 14, 15, 16))},
    }


def _viterbi_scenario(config: ViterbiConfig) -> CodedBitsScenario:
    return CodedBitsScenario(generators=config.generators, puncturing=config.puncturing[0])


def _feed_viterbi(config: ViterbiConfig, scenario: CodedBitsScenario, seen: Arrays) -> Vectors:
    require_same(config, scenario, "generators")
    pattern = pattern_of(scenario.puncturing)
    require(
        pattern in config.patterns,
        f"the scenario's puncturing is {scenario.puncturing}: add it with --set puncturing=...",
    )
    return {"soft": _soft_words(config, seen["soft"], config.patterns.index(pattern))}


def _bits(data: Ints) -> Ints:
    return np.unpackbits(data.astype(np.uint8), axis=-1, bitorder="little")


def _read_viterbi(config: ViterbiConfig, scenario: CodedBitsScenario, out: Readout) -> Arrays:
    codewords, _ = split_bursts(out.words["decoded"])
    return {"bits": _bits(np.array([words["data"] for words in codewords]))}


def _float_viterbi(config: ViterbiConfig, given: Arrays) -> Estimate:
    pattern = config.patterns[int(given.pop("puncturing", 0))]
    bits = viterbi(given.pop("soft"), config.generators, pattern)
    return {"decoded": np.packbits(bits[: len(bits) // 8 * 8], bitorder="little").astype(np.int64)}


VITERBI = Entry(
    name="viterbi",
    facts=viterbi_facts,
    kind="kernel",
    summary="A Viterbi decoder for a punctured convolutional code, a bit a clock",
    small=ViterbiConfig(generators=(23, 35), puncturing=("1/2", "3/4", "5/6"), traceback=64),
    model=ViterbiModel,
    rtl=Viterbi,
    stimuli=_viterbi_stimuli,
    comparison=Comparison(_viterbi_scenario, "float-viterbi", _feed_viterbi, _read_viterbi),
    arrays=OnArrays(floating=_float_viterbi),
    clock_mhz=120,
)
