from dataclasses import replace

import numpy as np
import pytest
from py3gpp import nrPRBS

from ofdmsync_golden.floating.lte.search import find_cells
from ofdmsync_golden.floating.stream.receiver import receive_stream
from ofdmsync_golden.standards.lte.frame import narrow_start
from ofdmsync_golden.standards.lte.sequences import gold_sequence, sss
from ofdmsync_golden.standards.presets import preset
from tests.lte_signals import FRAME, RATE, Cell, digitised, record


def found(samples, **options):
    return [(cell.cell, cell.duplex) for cell in find_cells(samples, **options)]


def test_the_gold_sequence_is_py3gpps():
    assert gold_sequence(123456789, 500).tolist() == np.ravel(nrPRBS(123456789, 500)).tolist()


def test_no_two_cells_or_halves_share_an_sss():
    assert len({tuple(half) for cell in range(504) for half in sss(cell)}) == 1008


@pytest.mark.parametrize(
    ("cell", "radio"),
    [
        (Cell(cell_id=503, urban=True), {"snr_db": -6, "cfo_hz": 243e3, "ppm": 100, "frames": 8}),
        (
            Cell(cell_id=0, duplex="tdd", load=0, uplink_db=25, frame_start=19000),
            {"snr_db": 3, "cfo_hz": -232e3, "ppm": -100, "dc_db": 40, "frames": 3},
        ),
    ],
    ids=["weak", "idle, beside DC and an uplink"],
)
def test_a_cell_is_found_at_the_end_of_the_range(cell, radio):
    (only,) = find_cells(digitised(record(np.random.default_rng(1), [cell], **radio), -25, 8))
    assert (only.cell, only.duplex) == (cell.cell_id, cell.duplex)
    assert only.frame_start % FRAME == pytest.approx(cell.frame_start, abs=6)
    assert 15e3 * only.cfo == pytest.approx(radio["cfo_hz"], abs=400)


def test_cells_with_one_timing_are_told_apart_even_if_they_share_a_pss():
    first = Cell(cell_id=100, urban=True)
    cells = [
        first,
        replace(first, cell_id=103, level_db=-4),
        replace(first, cell_id=101, level_db=-9),
    ]
    samples = record(np.random.default_rng(2), cells, frames=4, cfo_hz=7e3)
    assert found(samples, max_cfo=2) == [(100, "fdd"), (103, "fdd"), (101, "fdd")]


def test_its_estimates_start_the_float_receiver_beside_a_cell_with_other_timing():
    weaker = Cell(cell_id=12, level_db=-4, load=0.1, frame_start=11_000)
    samples = record(np.random.default_rng(5), [Cell(load=0.1), weaker], frames=2, cfo_hz=20e3)
    cell, link = find_cells(samples, max_cfo=2)[1], preset("lte:cell=12,ports=2", RATE)
    guess = cell.frame_start + narrow_start(0), cell.cfo
    first = next(receive_stream(link, [samples], 2, guess=guess))
    start = (first.sample - narrow_start(first.place)) % FRAME
    assert start == pytest.approx(weaker.frame_start, abs=2)
    assert 15e3 * first.cfo == pytest.approx(20e3, abs=100)


def test_a_clean_cell_has_no_ghosts_and_its_true_power():
    cell = Cell(ports=1, load=0, level_db=-20)
    (only,) = find_cells(record(np.random.default_rng(3), [cell], frames=2, snr_db=100))
    assert 10 * np.log10(only.power) == pytest.approx(-20, abs=0.5)


def test_noise_tones_and_silence_have_no_cell():
    noise = record(np.random.default_rng(4), [Cell(level_db=-200)], frames=2, dc_db=30)
    tone = np.exp(0.1j * np.arange(2 * FRAME))
    repeated = np.tile(noise[: FRAME // 2], 4)
    for samples in (noise, noise + tone, tone, repeated, 0 * tone, noise[:100]):
        assert found(samples, max_cfo=2) == []
