"""`cfo-prefix`: timing and carrier offset from the cyclic prefix alone."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ofdmsync.catalog import shared_cfo as shared
from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnStream
from ofdmsync.catalog.facts.cfo import cfo_prefix_facts
from ofdmsync.catalog.shared_words import LEVEL, burst_words, require_link
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.cfo.prefix.core import CfoPrefixModel
from ofdmsync_golden.floating.cfo.prefix.stream import stream_estimates
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import modulate, random_grid
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.prefix import PrefixScenario
from ofdmsync_hdl.cfo.prefix.core import CfoPrefix

_SMALL_LINK = Link.from_dict(
    {"fft_size": 16, "prefix": [5, 4, 4], "carriers": "-7..7", "sample_rate": 1e6}
)


def _case(config: CfoPrefixConfig, *recordings: tuple[Complex, dict[str, int]]) -> Vectors:
    """Recordings in a row, each with the settings in which it differs from the config."""
    samples, settings = config.inputs
    words: list[Words] = []
    groups: list[Words] = []
    for values, changes in recordings:
        words.append(burst_words(config, values))
        if changes:
            words[-1]["update"][0] = 1
            groups.append(settings.words(**config.default_settings | changes, last=1))
    return {"samples": samples.join(words), "settings": settings.join(groups)}


def _stimuli(config: CfoPrefixConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    link, block, few = config.link, config.symbols, config.least_symbols

    def signal(symbols: int, cfo: float = 0.2, level: float = 0.2) -> Complex:
        sent = modulate(link, random_grid(link, rng, 1, symbols))[0]
        return level * add_noise(rng, shift_carrier(sent, cfo, link.fft_size), snr_db=20)

    def raw(symbols: int, cfo: float = -0.3, level: float = 0.2, spur: float = 0) -> Complex:
        """A signal that begins within a symbol, and has DC."""
        samples = signal(symbols + 2, cfo, level)[link.fft_size // 3 :]
        return samples + level * (1 - 0.5j + spur * np.exp(1.3j * np.arange(len(samples))))

    case = partial(_case, config)
    aligned, blind = {"known_timing": 1}, {"known_timing": 0, "weights": 0, "known_noise": 0}
    rows = [{"weights": 0, "known_noise": 1, "log_noise": 8 * n} for n in (-2, -10, -40)]
    weights = [*rows, {"weights": 1}, {"weights": 2}]
    lsb = 2.0 ** (1 - config.input_bits)
    noise = 0.2 * complex_noise(rng, raw(block).shape)
    changing = case((raw(2 * block), blind), (raw(0)[:1], {}))
    changing["samples"]["update"][len(changing["samples"]) // 2] = 1
    group = config.port("settings").bursts(weights=[2, 1], known_timing=[0, 1])
    changing["settings"] = np.append(changing["settings"], group)
    return {
        # One symbol after a whole block has the longest wait.
        "blocks": case(
            (raw(few, spur=2), {}),
            (signal(1), aligned | rows[1]),
            (signal(block + 1), aligned),
        ),
        "weights": case(*((signal(1), aligned | each) for each in weights)),
        "a change within a recording": changing,
        "levels": case(*((raw(few, level=x), blind) for x in (0, 2 * lsb, 2))),
        "noise alone": case(
            (noise, blind), (noise + np.linspace(0.5, 0, len(noise)), {}), (noise, aligned)
        ),
        "weak": case(*((raw(block) + gain * noise, blind) for gain in (0.7, 1, 1.4))),
        "range limits": case(*((raw(few, cfo), blind) for cfo in (-0.5, 0.7))),
        "lengths": case(
            *((signal(1)[:length], aligned) for length in (1, 1, -1)),
            (signal(block), aligned),
            (signal(block + 1)[:-1], aligned),
            (raw(0), blind),
        ),
    }


def _scenario(config: CfoPrefixConfig) -> PrefixScenario:
    return PrefixScenario(
        link=config.link,
        assumed_taps=config.taps,
        assumed_decay=config.decay,
        assumed_profile=config.profile,
    )


def _feed(config: CfoPrefixConfig, scenario: PrefixScenario, observed: Arrays) -> Vectors:
    """The published method is given the timing and the noise level, and so is the core."""
    sent, link = scenario.sent_link, config.link
    fits = (sent.fft_size, sent.prefixes) == (link.fft_size, link.prefixes)
    require_link(fits, "cfo-prefix", link, "other symbols or prefixes")
    require(
        scenario.symbols <= config.symbols,
        f"a trial has {scenario.symbols} symbols: set the core's symbols to as many or more",
    )
    settings, noise = config.port("settings"), observed["noise_variance"][0]
    gain = LEVEL / np.sqrt(1 + noise / scenario.noise_factor)
    words = burst_words(config, gain * observed["samples"])
    words["update"][0] = 1
    log_noise = int(settings["log_noise"].code(np.log2(noise * gain**2)))
    known = {"known_timing": 1, "known_noise": 1, "log_noise": log_noise}
    return {"samples": words, "settings": settings.words(**config.default_settings | known, last=1)}


def _summary(config: CfoPrefixConfig, estimates: Sequence[Estimate]) -> Estimate:
    """The circular mean of the core's offsets, with the core's weights."""
    usable = (estimate for estimate in estimates if estimate.get("cfo") is not None)
    total = sum(2 ** each["log_weight"] * np.exp(2j * np.pi * each["cfo"]) for each in usable)
    return {"cfo": float(np.angle(total) / (2 * np.pi)) if total else None}


CFO_PREFIX = Entry(
    name="cfo-prefix",
    facts=cfo_prefix_facts,
    summary="Symbol timing and carrier offset from the cyclic prefix of a raw stream",
    small=CfoPrefixConfig(link=_SMALL_LINK, input_bits=10, angle_bits=12, symbols=6),
    model=CfoPrefixModel,
    rtl=CfoPrefix,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, lambda c: f"prefix-{c.weights}", _feed, shared.read_ok),
    capture=OnStream(floating=stream_estimates, summary=_summary, resamples=True),
)
