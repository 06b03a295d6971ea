"""`demapper` and `viterbi`, against exhaustive search and closed forms."""

from itertools import product

import numpy as np
import pytest
from scipy.special import erfc

from ofdmsync import InputError, build, catalog, compare, models, run
from ofdmsync.cores import DemapperConfig, ViterbiConfig
from ofdmsync_golden.link.convolutional import Code, kept
from ofdmsync_golden.link.modulation import SQUARE_MODULATIONS, bits_per_symbol, constellation
from tests.support import run_rtl

DEMAPPER, VITERBI = catalog.find("demapper"), catalog.find("viterbi")


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize(
    ("generators", "puncturing"),
    [((133, 171), "1/2"), ((171, 133), "11010101100110"), ((7, 5), "2/3"), ((561, 753), "3/4")],
)
def test_it_finds_the_likeliest_of_all_codewords(generators, puncturing, engine):
    code, rng = Code.of(generators), np.random.default_rng(0)
    messages = np.array(list(product((0, 1), repeat=8)))[:, ::-1]
    sent = kept(puncturing, 8 + code.memory)
    codewords = np.array([2 * code.encode(np.pad(x, (0, code.memory)))[sent] - 1 for x in messages])
    soft = rng.integers(-20, 21, (40, codewords.shape[1])) / 8
    chosen = {"generators": generators, "puncturing": [puncturing]}
    found = run("viterbi", soft, engine=engine, parameters=chosen).decoded[:, 0]
    scores = soft @ codewords.T
    np.testing.assert_array_equal(scores[np.arange(len(soft)), found], scores.max(axis=1))


def test_the_standard_code_answers_a_lone_one_with_its_generators():
    impulse = Code.of((133, 171)).encode(np.eye(7, dtype=int)[0])
    assert ["".join(map(str, column)) for column in impulse.T] == ["1011011", "1111001"]


@pytest.mark.parametrize(
    "config",
    [
        VITERBI.small,
        *(
            pytest.param(ViterbiConfig(**changes), marks=pytest.mark.slow)
            for changes in (
                {"generators": (7, 5), "lanes": 1, "puncturing": ["2/3"], "chained": 3},
                {"generators": (561, 753), "metric_bits": 8, "traceback": 256},
                {"puncturing": ["0111", "5/6"], "chained": 4, "metric_bits": 7, "traceback": 32},
            )
        ),
    ],
    ids=["small", "k3", "k9", "narrow"],
)
def test_metrics_wrap_safely_at_any_length_of_the_loudest_noise(config):
    rng, port = np.random.default_rng(1), config.inputs[0]
    lengths = [*range(1, 40), *range(150, 300, 7), 4000]
    loudest = ({x.name: rng.choice([x.low, x.high], n) for x in port.fields} for n in lengths)
    outputs = run_rtl(VITERBI, config, {"soft": port.join(port.bursts(**x) for x in loudest)})
    assert outputs["decoded"]["last"].sum() == len(lengths)


@pytest.mark.slow
@pytest.mark.parametrize(("puncturing", "snr_db"), [("1/2", 2), ("3/4", 5), ("5/6", 6)])
def test_it_loses_under_a_fifth_of_a_decibel(puncturing, snr_db):
    options = {"parameters": {"puncturing": puncturing}, "trials": 2000, "rtl_trials": 20}
    lower, higher = compare("viterbi", snr_db=[snr_db, snr_db + 0.2], **options).points
    assert higher.fixed_db < lower.float_db
    assert higher.loss_db < lower.float_db - higher.float_db
    assert lower.rtl_mismatches == 0


@pytest.mark.slow
def test_it_routes_small_and_fast(tmp_path):
    built = build("viterbi", tmp_path, seeds=3)
    assert built.lut <= 4500
    assert built.fmax_mhz >= 120
    assert VITERBI.reference.timing.clocks_per_sample == 1


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"generators": (133, 191)}, "in octal"),
        ({"generators": (133, 171, 165)}, "give two"),
        ({"generators": (133, 7)}, "the same 3 to 9 bits"),
        ({"generators": (11, 17)}, "share a factor"),
        ({"puncturing": "4/5"}, "or a pattern"),
        ({"puncturing": "1100"}, "or a pattern"),
    ],
)
def test_a_code_that_cannot_work_is_refused(changes, cure):
    with pytest.raises(InputError, match=cure):
        ViterbiConfig(**changes)


@pytest.mark.parametrize("modulation", SQUARE_MODULATIONS)
def test_soft_bits_have_the_signs_of_the_labels_and_the_distance_to_the_boundary(modulation):
    points, bits = constellation(modulation), bits_per_symbol(modulation)
    labels = np.arange(len(points))[:, None] >> np.arange(bits)[::-1] & 1
    weight = np.full(len(points), 1 / abs(points.real).min())
    given = {
        "carriers": points,
        "weight": weight,
        "modulation": SQUARE_MODULATIONS.index(modulation),
    }
    for engine in ("float", "fixed"):
        soft = run("demapper", given, engine=engine).soft
        np.testing.assert_array_equal(np.sign(soft), 2 * labels - 1)
        np.testing.assert_allclose(abs(soft).min(axis=0), 1, atol=0.13)


def test_its_decisions_have_the_bit_error_rate_of_16qam():
    rng, labels = np.random.default_rng(2), np.arange(40_000) % 16
    given = {"carriers": models.add_noise(rng, constellation("16qam")[labels], 12)}
    given["weight"] = np.full(len(labels), 60)
    soft = run("demapper", given, parameters={"modulations": "16qam"}).soft
    errors = np.mean((soft > 0) != (labels[:, None] >> np.arange(4)[::-1] & 1))
    assert errors == pytest.approx(3 / 8 * erfc(np.sqrt(10**1.2 / 10)), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("modulations", ["bpsk", "256qam", "qpsk,64qam,16qam"])
def test_any_choice_of_modulations_equals_its_model(modulations):
    config = DemapperConfig(modulations=modulations, input_bits=12, soft_point=5, soft_limit=127)
    (inputs,) = DEMAPPER.stimuli(config, np.random.default_rng(3)).values()
    assert len(np.unique(run_rtl(DEMAPPER, config, inputs)["soft"]["i0"])) > 100
