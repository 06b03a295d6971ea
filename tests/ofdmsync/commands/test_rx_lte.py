"""`rx` on LTE."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from ofdmsync import InputError, rx
from ofdmsync.captures import stream
from ofdmsync.continuous import lte
from ofdmsync_golden.standards.lte.frame import narrow_start
from tests.lte_signals import FRAME, RATE, Cell, digitised, record
from tests.ofdmsync.commands.test_pipes import fifo

SLOW = pytest.mark.slow
CELL = Cell(load=0.1, urban=True)
NEAR = {"max_cfo": 2}
"""A narrow search is quicker."""


def receive(samples, link="lte", rate=RATE, parameters=NEAR, **options):
    return rx(digitised(samples), link=link, rate=rate, parameters=parameters, **options)


def codes(samples):
    return np.rint(32768 * digitised(samples).view(float)).astype("<i2").tobytes()


@pytest.fixture(scope="module")
def air():
    return record(np.random.default_rng(0), [CELL], frames=6, snr_db=15, cfo_hz=-20e3, ppm=-25)


@pytest.mark.parametrize(
    ("name", "engine"),
    [
        *((name, "fixed") for name in ("fdd_1852_wide.cs8", "tdd_1890.cu8")),
        *(
            pytest.param(name, "fixed", marks=SLOW)
            for name in ("fdd_796.cu8", "fdd_816.cu8", "tdd_2585.cu8", "noise.cs8")
        ),
        *(pytest.param(name, "float", marks=SLOW) for name in ("fdd_796.cu8", "tdd_2585.cu8")),
    ],
)
def test_a_recording_from_the_air_gives_its_labels(cli, signals, name, engine):
    labels = json.loads((signals / "lte/truth.json").read_text())[name]
    flags = ["--format", labels["format"], "--rate", labels["rate"], "--engine", engine, "--json"]
    cells = cli("rx", signals / "lte" / name, "--link", "lte", *flags).out["cells"]
    assert bool(cells) == bool(labels["cells"])
    for cell, label in zip(cells[: len(labels["cells"])], labels["cells"], strict=True):
        for key in ("cell_id", "duplex", "prefix", "ports", "n_rb", "phich", "sfn", "mib"):
            assert cell[key] == label[key]
        assert cell["cfo_hz"] == pytest.approx(label["cfo_hz"], abs=300)
        assert cell["frame_start"] == pytest.approx(label["frame_start"], abs=2e-6 * labels["rate"])
        assert cell["frames_with_good_crc"] >= 0.8 * cell["frames"] >= 4
    assert not any(cell["assisted"] for cell in cells[:1])


@SLOW
@pytest.mark.parametrize(
    "name", ["fdd_796.cu8", "fdd_816.cu8", "fdd_1852_wide.cs8", "tdd_1890.cu8", "tdd_2585.cu8"]
)
def test_the_rtl_gives_the_cells_of_the_fixed_model(signals, name):
    rate = json.loads((signals / "lte/truth.json").read_text())[name]["rate"]
    fixed, rtl = (
        rx(signals / "lte" / name, link="lte", rate=rate, engine=engine)
        for engine in ("fixed", "rtl")
    )
    assert rtl.cells
    assert (rtl.cells, rtl.undecoded_cells) == (fixed.cells, fixed.undecoded_cells)


@pytest.mark.parametrize("engine", ["fixed", pytest.param("float", marks=SLOW)])
def test_a_cheap_radios_recording_of_one_port_in_tdd(engine):
    cell = Cell(cell_id=503, duplex="tdd", ports=1, spare=0x160, frame_start=17000, urban=True)
    radio = {"snr_db": 10, "cfo_hz": 231e3, "ppm": 90, "dc_db": 30, "frames": 10}
    samples = digitised(record(np.random.default_rng(1), [cell], **radio), -35, bits=8)
    (found,) = rx(samples, link="lte", rate=RATE, engine=engine, frequency=2.31e9).cells
    assert (found.cell_id, found.duplex, found.ports, found.n_rb) == (503, "TDD", 1, 50)
    assert (found.sfn, found.mib, found.phich) == (1021, "67fd60", "normal 1/2")
    assert found.frame_start == pytest.approx(17000, abs=6)
    assert (found.cfo_hz, found.cfo_ppm) == pytest.approx((231e3, 100), rel=3e-4)
    assert found.frames_with_good_crc == found.frames >= 3


def test_a_wide_recording_with_the_cell_off_its_centre():
    rate = 4 * RATE
    samples = record(np.random.default_rng(2), [CELL], frames=5, cfo_hz=1.01e6, rate=rate)
    (found,) = receive(samples, rate=rate, offset=1e6).cells
    assert (found.cell_id, found.sfn) == (CELL.cell_id, CELL.sfn)
    assert found.cfo_hz == pytest.approx(10e3, abs=30)
    assert found.frame_start == pytest.approx(4 * CELL.frame_start, abs=16)


def test_a_cell_beside_a_stronger_uplink_gets_an_assisted_start():
    cell = Cell(duplex="tdd", load=0.1, uplink_db=3, frame_start=3000)
    samples = record(np.random.default_rng(0), [cell], snr_db=12, cfo_hz=33e3, ppm=20)
    (found,) = receive(samples, parameters={"max_cfo": 3}).cells
    assert (found.assisted, found.sfn) == (True, cell.sfn)
    assert found.cfo_hz == pytest.approx(33e3, abs=100)
    assert found.frames_with_good_crc == found.frames >= 5


def test_a_cell_that_is_seen_but_not_decoded_is_remarked():
    weak = replace(CELL, cell_id=12, level_db=-7, frame_start=11_050)
    result = receive(record(np.random.default_rng(3), [replace(CELL, load=1), weak], frames=6))
    assert [cell.cell_id for cell in result.cells] == [CELL.cell_id]
    assert [cell.cell_id for cell in result.undecoded_cells] == [12]
    assert "saw cell 12 (FDD) 7 dB below" in result.warnings[-1]


def test_a_cell_without_a_broadcast_channel_has_no_mib():
    samples = record(np.random.default_rng(4), [replace(CELL, frame_start=0)], frames=6)
    samples.reshape(-1, FRAME)[:, narrow_start(7) - 9 : narrow_start(11) - 9] = 0
    result = receive(samples)
    assert (result.cells, [cell.status for cell in result.undecoded_cells]) == ([], ["no_mib"])
    assert "No MIB was found" in result.diagnosis[0]


def test_frames_that_dropped_samples_cost_count_as_bad():
    samples = record(np.random.default_rng(5), [CELL], frames=12)
    cut = np.delete(samples, np.s_[5 * FRAME : 5 * FRAME + 3000])
    (found,) = receive(cut, parameters=NEAR | {"loadable": False}).cells
    assert (found.sfn, found.frames, found.assisted) == (CELL.sfn, 10, False)
    assert 5 <= found.frames_with_good_crc <= 8


def test_a_named_cell_is_the_only_one_received(air):
    result = receive(air, "lte:cell=17")
    assert (result.cells, result.undecoded_cells[0].status) == ([], "no_lock")
    assert "did not see cell 17" in result.warnings[-1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (np.conj, "cell 301 appears: add --swap-iq"),
        (lambda samples: samples[:9600], "lasts 5 ms"),
        (np.random.default_rng(0).permutation, "within 30 kHz"),
    ],
)
def test_no_cell_has_a_diagnosis(air, change, cause):
    result = receive(change(air[: 2 * FRAME]))
    assert (result.cells, result.undecoded_cells) == ([], [])
    assert cause in result.diagnosis[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pcap": "cells.pcap"}, "leave out --pcap"),
        ({"data": "cells.hex"}, "leave out --data"),
        ({"link_rate": 30.72e6}, "leave out --link-rate"),
        ({"link": "lte:blocks=25"}, "leave out blocks"),
    ],
)
def test_what_makes_no_sense_is_refused(air, options, message):
    with pytest.raises(InputError, match=message):
        receive(air, **options)


def test_a_pipe_prints_a_row_for_each_cell(cli, tmp_path):
    cells = [CELL, replace(CELL, cell_id=302, level_db=-3)]
    with fifo(tmp_path, [codes(record(np.random.default_rng(6), cells, 5))], "lte.cs16") as pipe:
        lines = cli("rx", pipe, "--link", "lte", "--set", "max_cfo=2").out.splitlines()
    rows = [dict(zip(lines[0].split(), line.split(), strict=True)) for line in lines[1:3]]
    assert [(row["cell_id"], row["mib"]) for row in rows] == [("301", "67fc00"), ("302", "67fc00")]
    assert lines[3].startswith("cell 301: 10 MHz, PHICH normal 1/2, frame 1021 starts at")


@SLOW
def test_a_long_pipe_takes_flat_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "OPENING", 1 << 18)
    held, read_frames = [], lte.read_frames

    def watched(*arguments):
        for reading in read_frames(*arguments):
            held.append(tracemalloc.get_traced_memory()[0])
            yield reading

    monkeypatch.setattr(lte, "read_frames", watched)
    block = codes(record(np.random.default_rng(7), [Cell(frame_start=0)], frames=8))
    with fifo(tmp_path, [block] * 12, "lte.cs16") as pipe:
        tracemalloc.start()
        try:
            (found,) = rx(pipe, link="lte", parameters=NEAR).cells
        finally:
            tracemalloc.stop()
    assert found.frames_with_good_crc == found.frames > 90
    assert max(held[-20:]) - max(held[20:40]) < len(block)
