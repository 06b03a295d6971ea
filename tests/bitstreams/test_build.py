"""`build` through the real tools."""

import json
import re
import subprocess
import sys
from dataclasses import dataclass, replace

import pytest

import ofdmsync
from ofdmsync import CheckError, InputError, catalog, routing
from ofdmsync_bitstreams.boards import BOARDS
from ofdmsync_golden.parameters import parameter
from tests.example_core import SERVO

ICE40_SYNC_WORD = bytes.fromhex("7eaa997e")
ECP5_IDS = {"ulx3s-25f": "41111043", "ulx3s": "41113043"}
TINY_FFT = {"size": 16, "input_bits": 8, "output_bits": 8, "form": "folded"}


@dataclass(frozen=True, kw_only=True)
class ClockedConfig(type(SERVO.small)):
    clock_mhz: float = parameter(100.0, "the clock that it needs", low=1)


@pytest.fixture
def clocked(servo, monkeypatch):
    """The example core's small config, with a clock as a receiver's has."""
    small = ClockedConfig(**servo.small.chosen())
    monkeypatch.setitem(catalog.entries(), servo.name, replace(servo, small=small))
    return small


def command(*words):
    program = [sys.executable, "-m", "ofdmsync", *map(str, words)]
    return subprocess.run(program, capture_output=True, text=True, check=False)


def test_a_small_core_becomes_a_bitstream(servo, tmp_path):
    result = ofdmsync.build("servo", tmp_path, board="icebreaker", config=servo.small)
    assert (result.failure, result.timing_met, result.clock_mhz) == (None, True, 12)
    assert min(result.lut, result.ff, result.bram) > 0
    assert result.checked_words == 5 * (120 + 3)
    assert ICE40_SYNC_WORD in result.bitstream.read_bytes()[:64]
    assert (tmp_path / "ofdmsync_servo.v").read_text() == servo.design(servo.small).verilog
    sites = dict(re.findall(r"set_io (\w+) (\d+)", (tmp_path / "pins.pcf").read_text()))
    assert sites == {
        "oscillator": "35",
        "button": "10",
        "led_fail": "11",
        "led_pass": "37",
        "uart_tx": "9",
        "uart_rx": "6",
    }


def test_a_device_gives_area_and_clock_and_judges_the_clock(servo, tmp_path):
    options = {"device": "ecp5-25f", "config": servo.small}
    met = ofdmsync.build("servo", tmp_path, clock_mhz=20, **options)
    assert (met.routed, met.timing_met, met.failure, met.bitstream) == (True, True, None, None)
    assert (met.dsp, met.bram) == (0, 0)
    assert met.ff > 2 * servo.small.input_bits
    log = (tmp_path / "nextpnr-ecp5.log").read_text()
    assert int(re.findall(r"TRELLIS_COMB: +(\d+)/", log)[-1]) == met.lut
    assert float(re.findall(r"Max frequency .*: ([\d.]+) MHz", log)[-1]) == pytest.approx(
        met.fmax_mhz, abs=0.06
    )
    assert 0.7 < float(met.critical_path[-1].split()[0]) * met.fmax_mhz / 1000 <= 1
    assert routing.known_figures(servo.design(servo.small))["ecp5-25f"].lut == met.lut

    missed = ofdmsync.build("servo", tmp_path, clock_mhz=met.fmax_mhz + 12.5, **options)
    assert "12.5 MHz short" in missed.failure
    packed = ofdmsync.build("servo", tmp_path, route=False, **options)
    assert (packed.lut, packed.routed, packed.fmax_mhz) == (met.lut, False, None)


@pytest.mark.parametrize(
    ("of_config", "of_flag", "held", "met"),
    [(500, None, 500, False), (20, None, 20, True), (500, 20, 20, True)],
)
def test_a_device_holds_a_core_to_the_clock_of_its_config(
    clocked, of_config, of_flag, held, met, tmp_path
):
    config = replace(clocked, clock_mhz=of_config)
    result = ofdmsync.build("servo", tmp_path, device="ecp5-25f", config=config, clock_mhz=of_flag)
    assert (result.clock_mhz, result.timing_met, result.failure is None) == (held, met, met)


@pytest.mark.parametrize(
    ("of_config", "bridge", "made"),
    [
        (18, False, 18),
        pytest.param(100, False, 12, marks=pytest.mark.slow),
        pytest.param(18, True, 12, marks=pytest.mark.slow),
    ],
)
def test_a_self_test_runs_at_a_clock_that_its_config_changed(
    clocked, of_config, bridge, made, tmp_path
):
    config = replace(clocked, clock_mhz=of_config)
    result = ofdmsync.build("servo", tmp_path, board="icebreaker", bridge=bridge, config=config)
    assert (result.clock_mhz, result.timing_met) == (made, True)


def test_every_default_config_states_the_usual_clock():
    clocked = [e for e in catalog.entries().values() if "clock_mhz" in e.reference.chosen()]
    assert clocked
    assert [e.name for e in clocked if e.reference.clock_mhz != e.clock_mhz] == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"board": "icebraker"}, "did you mean icebreaker"),
        ({"device": "ecp5"}, "unknown device"),
        ({"board": "ulx3s", "device": "ecp5-85f"}, "not both"),
        ({"board": "ulx3s", "route": False}, "leave out --no-route"),
        ({"board": "icebreaker", "clock_mhz": 300}, "makes 12 to 27"),
        ({"clock_mhz": float("nan")}, "above 0"),
        ({"seeds": 0}, "from 1 to 100"),
    ],
)
def test_bad_options_are_refused(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ofdmsync.build("fft", tmp_path, **options)


@pytest.mark.parametrize(
    ("board", "asked", "made"),
    [("ulx3s", None, 25), ("ulx3s", 100, 100), ("ulx3s", 61.44, 61.458), ("icebreaker", 40, 39.75)],
)
def test_a_board_makes_the_nearest_clock(board, asked, made):
    assert BOARDS[board].clock(asked).mhz == pytest.approx(made, abs=1e-3)


def test_the_listing_names_the_boards():
    assert {"ulx3s", "icebreaker"} <= {board.name for board in ofdmsync.list_catalog().boards}


@pytest.mark.slow
def test_a_clock_that_rests_on_untimed_multipliers_gets_a_warning(tmp_path):
    options = {"board": "icebreaker", "config": catalog.find("nco").small}
    assert ofdmsync.build("nco", tmp_path, **options).warnings == ()
    fast = ofdmsync.build("nco", tmp_path, clock_mhz=30, seeds=3, **options)
    assert fast.dsp and fast.bitstream and fast.seeds_mhz == (fast.fmax_mhz,)
    assert "does not time the multipliers" in fast.warnings[0]


@pytest.mark.slow
def test_several_seeds_give_the_route_with_the_median_clock(servo, tmp_path):
    built = ofdmsync.build("servo", tmp_path, device="ecp5-25f", config=servo.small, seeds=3)
    slowest, median, fastest = sorted(built.seeds_mhz)
    assert slowest < built.fmax_mhz == median < fastest
    log = (tmp_path / "nextpnr-ecp5.log").read_text()
    logged = float(re.findall(r"Max frequency .*: ([\d.]+) MHz", log)[-1])
    assert logged == pytest.approx(median, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(("board", "mhz"), [("ulx3s-25f", 50), ("ulx3s", 25)])
def test_a_ulx3s_bitstream_is_for_its_variant_and_clock(servo, board, mhz, tmp_path):
    result = ofdmsync.build("servo", tmp_path, board=board, clock_mhz=mhz, config=servo.small)
    assert bytes.fromhex(ECP5_IDS[board]) in result.bitstream.read_bytes()[:256]
    derived = f"Derived frequency constraint of {mhz}.0 MHz"
    assert (derived in (tmp_path / "nextpnr-ecp5.log").read_text()) == (mhz != 25)


@pytest.mark.slow
def test_a_missed_clock_is_exit_1_and_leaves_no_bitstream(tmp_path):
    (tmp_path / "selftest.bin").write_text("from an earlier build")
    settings = [f"--set={name}={value}" for name, value in TINY_FFT.items()]
    done = command(
        "build", "fft", *settings, "--board=icebreaker", "--clock=240", "-o", tmp_path, "--json"
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["timing_met"], result["bitstream"]) == (1, False, None)
    assert f"{240 - result['fmax_mhz']:.1f} MHz short of 240" in done.stderr
    log = (tmp_path / "nextpnr-ice40.log").read_text()
    (derived,) = re.findall(r"Derived frequency constraint of ([\d.]+) MHz", log)
    assert float(derived) == pytest.approx(240, rel=2e-3)  # nextpnr rounds periods to a picosecond
    assert not (tmp_path / "selftest.bin").exists()


@pytest.mark.slow
def test_a_core_that_does_not_fit_says_by_how_much(tmp_path):
    with pytest.raises(CheckError, match=r"\d+ ICESTORM_DSP where there are 8 \(\d+ too many\)"):
        ofdmsync.build("fft", tmp_path, board="icebreaker")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_xilinx_counts_use_dsp48_and_block_ram(tmp_path):
    parameters = {"size": 1024, "form": "folded"}
    result = ofdmsync.build("fft", tmp_path, device="xc7", parameters=parameters)
    assert (result.routed, result.fmax_mhz, result.timing_met) == (False, None, None)
    assert result.dsp == 3  # the folded butterfly's multipliers
    assert result.bram >= 2  # a frame is 1024 words of 36 bits or more
    assert max(result.lut, result.ff) < 2000  # so no frame lies in logic
    cells = json.loads((tmp_path / "cells.json").read_text())
    assert cells["DSP48E1"] == 3
    assert not [cell for cell in cells if cell.startswith("$")]
