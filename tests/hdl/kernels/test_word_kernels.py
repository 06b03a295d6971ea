"""The CORDICs, the angle, the oscillator and the correlator equal their models in every form."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ofdmsync
from ofdmsync.catalog.tones import CORRELATOR, NCO, ROTATE, VECTOR, random_bursts
from ofdmsync.commands.verify import verify_design
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.model import Model, side_band
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_sim.harness import Harness
from tests.support import assert_same_words, run_rtl, run_streams


class AngleModel(Model):
    def advance(self, words):
        samples, port = words["samples"], self.config.port("angles")
        i, q = samples["i"], samples["q"]
        found = angle(self.config, i, q)
        return {"angles": port.words(angle=found, silent=(i | q) == 0, **side_band(samples))}


def _sums_of_every_size(config, rng):
    words = random_bursts(config.inputs[0], rng, (5, 1, 8))
    shifts = rng.integers(config.input_bits, size=len(words))
    words["i"] >>= shifts
    words["q"] >>= shifts
    # The slowest inputs come last, where latency is measured.
    words["i"][-3:], words["q"][-3:] = (1, 0, -1), 0
    return {"every size": {"samples": words}}


ANGLE = replace(
    VECTOR,
    name="angle",
    small=AngleConfig(input_bits=20, angle_bits=8, tag_bits=2),
    model=AngleModel,
    rtl=Angle,
    stimuli=_sums_of_every_size,
)

# The catalog's own tests cover the form of each entry's small and reference config.
FORMS = [
    (ROTATE, {"folded": True}),
    (VECTOR, {"folded": True}),
    (ANGLE, {"folded": True}),
    (ANGLE, {"folded": False}),
    (NCO, {"multipliers": 1, "fine_bits": 0}),
    (NCO, {"multipliers": 3}),
    (CORRELATOR, {"sliding": False, "start": 2, "multipliers": 1}),
    (CORRELATOR, {"lag": None, "multipliers": 2, "energy": False}),
]
every_form = pytest.mark.parametrize(
    ("entry", "changes"), FORMS, ids=[f"{entry.name}-{changes}" for entry, changes in FORMS]
)


@every_form
def test_other_forms_under_stalls_resets_and_unknowns(entry, changes):
    config = entry.small.updated(changes)
    result = verify_design(entry, config, entry.design(config), "icarus", seed=1)
    assert result.failure is None
    assert result.words > 0


@pytest.mark.slow
@every_form
def test_other_forms_keep_their_pace_and_latency(entry, changes):
    config = entry.reference.updated(changes)
    inputs = next(iter(entry.stimuli(config, np.random.default_rng(0)).values()))
    rtl = Harness(entry.design(config), paced=True)
    assert_same_words(rtl.push(inputs), entry.model(config).push(inputs))
    assert (rtl.activity.refused, rtl.activity.latency) == (0, config.timing.latency)


@pytest.mark.slow
@pytest.mark.parametrize("folded", [False, True])
@pytest.mark.parametrize("entry", [ROTATE, VECTOR], ids=lambda entry: entry.name)
def test_narrowed_registers_never_wrap(entry, folded):
    """The models keep every bit, so a register that is too short shows as a mismatch."""
    config, rng = replace(entry.reference, folded=folded), np.random.default_rng(0)
    words = random_bursts(config.inputs[0], rng, [200_000])
    shifts = rng.integers(16, size=50_000)
    for name in "iq":
        words[name][:50_000] >>= shifts
        words[name][-50_000:] = rng.choice([-32768, 32767], 50_000) ^ rng.integers(64, size=50_000)
    run_rtl(entry, config, {"samples": words})


def check_in_amaranth(entry, choices):
    """Builds nothing, so it suits a sweep over many configs."""
    config = entry.reference.updated(choices)
    core = entry.rtl(config)
    cases = entry.stimuli(config, np.random.default_rng(0)).values()
    inputs = {
        port.name: port.join(case[port.name] for case in cases if port.name in case)
        for port in config.inputs
    }
    ((name, expected),) = entry.model(config).push(inputs).items()
    feeds = [
        (
            getattr(core, port),
            [dict(zip(words.dtype.names, word, strict=True)) for word in words.tolist()],
        )
        for port, words in inputs.items()
    ]
    (found,) = run_streams(core, feeds, [(getattr(core, name), len(expected))])
    assert [tuple(word[key] for key in expected.dtype.names) for word in found] == expected.tolist()


def choices(**ranges):
    """Each parameter comes from a strategy, or from a pair of limits."""
    drawn = {k: st.integers(*v) if isinstance(v, tuple) else v for k, v in ranges.items()}
    return st.fixed_dictionaries(drawn | {"tag_bits": st.sampled_from([0, 5])})


_CORDIC = choices(
    input_bits=(2, 28),
    output_bits=(6, 28),
    angle_bits=(6, 28),
    guard_bits=(2, 6),
    folded=st.booleans(),
)
_MULTIPLIERS = st.sampled_from([1, 2, 4])
SWEEPS = {
    ROTATE: _CORDIC,
    VECTOR: _CORDIC,
    ANGLE: choices(input_bits=(2, 62), angle_bits=(6, 26), folded=st.booleans()),
    NCO: choices(
        input_bits=(2, 18),
        output_bits=(4, 24),
        headroom=st.booleans(),
        phase_bits=(20, 48),
        table_bits=(4, 10),
        fine_bits=(0, 10),
        multipliers=_MULTIPLIERS,
        frequency=st.sampled_from([-0.5, 0.123, 0.5]),
    ),
    CORRELATOR: choices(
        input_bits=(2, 18),
        lag=st.none() | st.integers(1, 9),
        window=(1, 17),
        sliding=st.booleans(),
        energy=st.booleans(),
        weight_bits=(0, 16),
        drop_bits=(0, 2),
        multipliers=_MULTIPLIERS,
    ),
}


@pytest.mark.parametrize("examples", [3, pytest.param(25, marks=pytest.mark.slow)])
@pytest.mark.parametrize("entry", SWEEPS, ids=lambda entry: entry.name)
def test_any_widths(entry, examples):
    @settings(max_examples=examples)
    @given(SWEEPS[entry])
    def check(drawn):
        check_in_amaranth(entry, drawn)

    check()


@pytest.mark.slow
def test_the_routed_rotator_has_three_times_the_rate_per_lut_of_zipcpus(tmp_path):
    built = ofdmsync.build("cordic-rotate", tmp_path, seeds=3)
    assert built.fmax_mhz / built.lut >= 3 * 163.6 / 3048
