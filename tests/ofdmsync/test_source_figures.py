"""`compare --sweep`, and the sources' figures."""

import csv
import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from ofdmsync import InputError, compare, figure
from ofdmsync.figures.compared import COMPARED
from ofdmsync.figures.drawn import DRAWN
from ofdmsync.sweeps import points

ROOT = Path(__file__).parents[2]
MO = {"scenario": {"taps": 12, "decay": 5}, "trials": 4000, "rtl_trials": 0}


def test_a_swept_prefix_gives_the_reference_table_in_float_and_fixed():
    swept = {"link.prefix": [12, 20, 32]}
    found = compare(
        "cfo-prefix", sweep=swept, parameters=MO["scenario"], snr_db=[10], **MO | {"trials": 1500}
    )
    assert [point.value for point in found.points] == [12, 20, 32]
    assert [point.float_db for point in found.points] == approx([-29.5, -35.3, -38.7], abs=1)
    assert all(abs(point.loss_db) < 0.25 for point in found.points)


def test_each_value_gives_what_a_run_of_its_own_does():
    options = {"trials": 20, "rtl_trials": 0, "snr_db": [10, 20]}
    for key, where, values in (
        ("input_bits", "parameters", [8, 12]),
        ("cfo", "scenario", [0.1, 0.3]),
        ("scenario.taps", "scenario", [2, 4]),
    ):
        swept = compare("cfo-moose", sweep={key: list(map(str, values))}, **options).points
        alone = (
            compare("cfo-moose", **{where: {key.split(".")[-1]: x}}, **options) for x in values
        )
        assert [point.fixed_db for point in swept] == [
            p.fixed_db for each in alone for p in each.points
        ]
        assert [point.value for point in swept] == np.repeat(values, 2).tolist()


def test_the_report_of_a_sweep_has_its_values_and_its_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = ["--sweep", "modulation=qpsk, 16psk", "--trials", 8, "--rtl-trials", 0, "-o", "."]
    run = cli("compare", "cfo-moose", "lag-correlation", *words, "--json")
    assert run.out["sweep"] == "modulation"
    assert {(p["value"], p["snr_db"]) for p in run.out["points"]} == {("qpsk", 20), ("16psk", 20)}
    rows = csv.DictReader(Path("results.csv").read_text().splitlines())
    assert [row["value"] for row in rows] == ["qpsk", "16psk"] * 2
    command = unescape(re.search("<pre>ofdmsync (.*)</pre>", Path("report.html").read_text())[1])
    assert cli(*shlex.split(command), "--json").out["points"] == run.out["points"]


def test_a_stopped_sweep_goes_on_within_its_second_value(tmp_path, monkeypatch):
    def swept():
        return compare("prefix-ml", sweep={"decay": [3, 5]}, trials=3000, output=tmp_path).points

    expected, add, added = swept(), points.RunningTotals.add, []

    def stop_once(totals, row, tallies):
        add(totals, row, tallies)
        added.append(row)
        if row == 1 and added.count(1) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(points, "SAVE_SECONDS", 0)
    monkeypatch.setattr(points.RunningTotals, "add", stop_once)
    with pytest.raises(KeyboardInterrupt):
        swept()
    assert swept() == expected and added.count(0) == added.count(1)


@pytest.mark.parametrize(
    ("sweep", "said"),
    [
        ({"input_bit": [8]}, "did you mean input_bits"),
        ({"input_bits": [8, 99]}, "input_bits is 99"),
        ({"input_bits": "8,8"}, "a value twice"),
        ({"cfo": []}, "0 values"),
        ({"cfo": [0], "taps": [1]}, "one parameter"),
    ],
)
def test_a_wrong_sweep_is_refused(sweep, said):
    with pytest.raises(InputError, match=said):
        compare("cfo-moose", sweep=sweep, rtl_trials=0)


def test_the_manual_lists_every_figure():
    page = (ROOT / "docs/sources.md").read_text()
    assert {*COMPARED, *DRAWN} <= set(re.findall(r"[a-z]+-[\w.-]*\w", page))
    with pytest.raises(InputError, match="did you mean mo-"):
        figure("mo3", "out")


def test_the_tuners_spectrum_has_its_plateau_corner_and_floor(cli, tmp_path):
    offsets, levels = DRAWN["chapter-3.16"](["float"], None, 0).axes[0].lines[0].get_data()
    assert np.interp([100, 1e4, 1e6], offsets, levels) == approx([-60, -98.8, -105], abs=0.1)
    run = cli("figure", "chapter-3.16", "-o", tmp_path, "--json")
    assert Path(run.out["plot"]).read_bytes().startswith(b"\x89PNG")


def test_disjoint_training_loads_each_carrier_from_one_antenna():
    bars = DRAWN["manasseh-1"](["float"], None, 0).axes[0].containers
    first, second = (np.array(each.datavalues) > 0 for each in bars)
    assert not (first & second).any() and first.sum() == second.sum() == 26


def test_the_estimated_phase_follows_the_actual_one():
    for axes in DRAWN["lin-1"](["float", "fixed"], None, 0).axes:
        actual, *estimates = (line.get_ydata() for line in axes.lines)
        assert np.std(np.subtract(estimates, actual)) < 2 < np.std(actual) < 10


def test_64qam_reaches_what_noise_and_image_allow():
    curves = DRAWN["chapter-3.14"](["float", "fixed"], None, 0).axes[-1].lines
    at_60_dbm = [curve.get_ydata()[-3] for curve in curves]
    images = (-25.2, -32.9, -32.9, -68, -68)
    assert at_60_dbm == approx([-10 * np.log10(1e-4 + 10 ** (x / 10)) for x in images], abs=0.7)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*COMPARED, *DRAWN])
def test_every_figure_is_drawn_with_its_rtl(name, tmp_path):
    drawn = figure(name, tmp_path, trials=8, rtl_trials=2)
    assert not drawn.failure and drawn.plot.stat().st_size > 5000
