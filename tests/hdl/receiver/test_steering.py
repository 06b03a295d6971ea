"""`ofdm-rx` with `steered`: the user's logic reads a header, and says what follows it."""

from dataclasses import replace

import numpy as np
import pytest

import ofdmsync
from ofdmsync.commands.verify import verify_design
from ofdmsync_golden.link.modulation import constellation, decide, random_points
from ofdmsync_golden.link.waveform import modulate, preamble_samples
from ofdmsync_sim.harness import Harness
from tests.receiver_support import ENTRY, GAP, WIFI, bursts_of, evm_db, impair, receive
from tests.support import assert_same_words, design_of

SMALL = ENTRY.small.updated({"max_symbols": None, "steered": True, "symbols": 6})
CODES = {"bpsk": 1, "qpsk": 2, "16qam": 3, "64qam": 4}


def burst(rng, link, modulations, header=None):
    """Its samples, with a gap before them, and its data in the receiver's order."""
    mask, grid = link.data_mask(len(modulations)), link.pilot_grid(len(modulations)).copy()
    rows = [
        random_points(rng, name, (row.sum(),)) for name, row in zip(modulations, mask, strict=True)
    ]
    rows[0][: len(header or ())] = constellation(modulations[0])[header or []]
    shifted = np.fft.fftshift(grid, -1)
    shifted[np.fft.fftshift(mask, -1)] = np.concatenate(rows)
    symbols = modulate(link, np.fft.ifftshift(shifted, -1))
    return np.concatenate([np.zeros(GAP), preamble_samples(link)[0], symbols]), np.concatenate(rows)


@pytest.mark.parametrize("engine", ["fixed", "rtl"])
def test_a_header_gives_each_bursts_length_and_modulation(engine):
    rng, link, port = np.random.default_rng(1), SMALL.link, SMALL.port("steering")
    frames = [("16qam", 3), ("bpsk", 0), ("64qam", 2), ("qpsk", 1)]
    sent = [
        burst(rng, link, ["qpsk", *[name] * count], [CODES[name] - 1, count])
        for name, count in frames
    ]
    air = impair(rng, np.pad(np.concatenate([x for x, _ in sent]), (0, GAP)), link, 35, cfo=0.3)
    samples = SMALL.port("samples")
    core = Harness(design_of(ENTRY, SMALL)) if engine == "rtl" else ENTRY.model(SMALL)
    given = [core.push({"samples": samples.bursts(**samples.complex_codes(air))})]
    for _ in frames:
        given.append(core.push({"steering": port.words(modulation=CODES["qpsk"])}))
        code, count = decide("qpsk", SMALL.port("carriers").complex_values(given[-1]["carriers"]))[
            :2
        ]
        given.append(core.push({"steering": port.bursts(modulation=[code + 1] * count + [0])}))
    words = {each.name: each.join(x[each.name] for x in given) for each in SMALL.outputs}
    found = bursts_of(SMALL, words)
    assert [each["symbols"] for each in found] == [1 + count for _, count in frames]
    for each, (_, data) in zip(found, sent, strict=True):
        assert evm_db(each["carriers"], data) < -28


def test_a_header_of_another_modulation_no_longer_misleads_the_decisions():
    rng, modulations = np.random.default_rng(2), ["qpsk"] * 2 + ["16qam"] * 14
    config = ENTRY.reference.updated({"link": WIFI, "max_cfo": None})
    sent = [burst(rng, WIFI, modulations) for _ in range(10)]
    air = impair(
        rng, np.pad(np.concatenate([x for x, _ in sent]), (0, GAP)), WIFI, 32, taps=[1, 0.4]
    )
    steered, port = config.updated({"steered": True}), config.port("samples")
    codes = [[CODES[name] for name in modulations] + [0]] * len(sent)
    inputs = {"samples": port.bursts(**port.complex_codes(air))}
    inputs["steering"] = steered.port("steering").bursts(modulation=codes)
    errors = [
        evm_db(np.array([each["carriers"] for each in found]), np.array([data for _, data in sent]))
        for found in (bursts_of(steered, ENTRY.model(steered).push(inputs)), receive(config, air))
    ]
    assert errors[0] < -30.5 < -28 < errors[1]


def test_a_headers_carriers_come_within_the_stated_latency():
    rng, link, port = np.random.default_rng(3), SMALL.link, SMALL.port("samples")
    air = impair(rng, np.pad(burst(rng, link, ["qpsk"] * 2)[0], (0, GAP)), link, 30)
    rtl = Harness(design_of(ENTRY, SMALL))
    rtl.push({"samples": port.words(**port.complex_codes(air))})
    assert len(rtl.push({"steering": SMALL.port("steering").words(modulation=2)})["carriers"])
    assert 0.6 * SMALL.header_latency < rtl.activity.clocks <= SMALL.header_latency


def test_bursts_that_are_cut_or_too_long_leave_the_next_its_own_words():
    stimuli = ENTRY.stimuli(SMALL, np.random.default_rng(4))
    samples = SMALL.port("samples").join(case["samples"] for case in stimuli.values())
    inputs, rtl = ENTRY.completed(SMALL, {"samples": samples}), Harness(design_of(ENTRY, SMALL))
    outputs = rtl.push(inputs)
    assert_same_words(outputs, ENTRY.model(SMALL).push(inputs))
    assert rtl.activity.untaken == 0
    assert {0, SMALL.symbols} <= set(outputs["result"]["symbols"])


def test_a_recording_alone_cannot_drive_it(tmp_path):
    np.ones(1000, np.complex64).tofile(tmp_path / "a.cf32")
    config = replace(ENTRY.reference, steered=True)
    with pytest.raises(ofdmsync.InputError, match="words on `steering`"):
        ofdmsync.estimate(
            "ofdm-rx", ofdmsync.open_capture(tmp_path / "a.cf32", rate=20e6), config=config
        )


@pytest.mark.slow
def test_it_equals_fixed_under_cocotb():
    assert verify_design(ENTRY, SMALL, design_of(ENTRY, SMALL), seed=1).failure is None
