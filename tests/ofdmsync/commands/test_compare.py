import csv
import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest

import ofdmsync
from ofdmsync import catalog
from ofdmsync.sweeps.tally import Loss, Mean
from tests.example_core import MeanScenario, ServoModel


@pytest.fixture
def compare(servo):
    def run(*names, **options):
        options = {"snr_db": [10], "trials": 60, "rtl_trials": 0} | options
        return ofdmsync.compare("servo", *names, configs=[servo.small], **options)

    return run


def test_figures_match_their_closed_forms(compare):
    result = compare("sample-mean", trials=400, scenario={"length": "100"})
    core, method = result.points
    assert core.bound_db == pytest.approx(-30)
    assert core.float_db == method.float_db == pytest.approx(-30, abs=core.float_interval_db)
    # The square of a Gaussian has a relative variance of 2.
    assert core.float_interval_db == pytest.approx(4.343 * 1.96 * math.sqrt(2 / 400), rel=0.25)
    assert core.loss_db == pytest.approx(core.fixed_db - core.float_db)
    assert (method.fixed_db, method.rtl_trials, method.rtl_mismatches) == (None, None, None)


def test_a_point_depends_on_the_seed_and_not_on_its_neighbours(compare):
    alone = compare().points[0]
    assert compare("sample-mean", snr_db=[0, 10]).points[1] == alone
    assert compare(seed=1).points[0].float_db != alone.float_db


def test_a_model_that_differs_from_the_rtl_fails_the_comparison(compare, servo, monkeypatch):
    class OffByOne(ServoModel):
        def advance(self, words):
            outputs = super().advance(words)
            outputs["steered"]["y"][3] += 1
            return outputs

    monkeypatch.setitem(catalog.entries(), "servo", replace(servo, model=OffByOne))
    result = compare(rtl_trials=55)
    assert (result.points[0].rtl_trials, result.mismatches) == (55, 2)  # once in each batch
    assert "2 RTL words differ" in result.failure


def test_gross_errors_are_counted_and_kept_out_of_the_loss(compare, monkeypatch):
    (score,) = MeanScenario().scores().values()

    def slipping(self):
        def method(observed):
            level = observed["received"].mean(axis=1)
            level[:2] += [5, np.nan]
            return {"level": level}

        return {"sample-mean": method}

    clean = compare(trials=50).points[0]
    monkeypatch.setattr(MeanScenario, "methods", slipping)
    monkeypatch.setattr(MeanScenario, "scores", lambda self: {"level": replace(score, gross=1)})
    point = compare(trials=50).points[0]
    assert (point.float_gross, point.fixed_gross) == (2, 0)
    assert point.float_db == pytest.approx(10 * math.log10(25 / 49), abs=0.1)
    assert point.loss_db == pytest.approx(clean.loss_db, abs=1)


def test_the_interval_of_a_loss_covers_the_true_ratio():
    rng = np.random.default_rng(0)
    common, extra = rng.standard_normal((2, 400, 500))
    losses = map(Loss.of, common**2, (common + 0.3 * extra) ** 2)
    covered = [abs(loss.db - 10 * math.log10(1.09)) < loss.interval_db for loss in losses]
    assert 0.92 < np.mean(covered) < 0.98
    assert Mean.of([1, 2]) + Mean.of([3]) == Mean.of([1, 2, 3])


def test_the_report_stands_alone_and_keeps_text_as_text(compare, tmp_path, monkeypatch):
    monkeypatch.setattr(MeanScenario, "name", "<script>")
    result = compare(output=tmp_path, rtl_trials=5, seed=7)
    page, (point,) = result.report.read_text(), result.points
    assert "<script" not in page
    assert not re.search(r'(src|href)="(?!#)', page)
    for fact in ("<svg", "0 mismatches", f"{point.loss_db:.2f}", "--seed 7", "loop_delay = 4"):
        assert fact in page
    saved = json.loads((tmp_path / "results.json").read_text())
    (row,) = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    assert saved["format_version"] == 1
    assert saved["points"][0]["fixed_db"] == float(row["fixed_db"]) == point.fixed_db


@pytest.mark.parametrize(
    ("names", "options", "said"),
    [
        (["sevro"], {}, "did you mean servo"),
        (["servo"], {}, "given twice"),
        (["fft"], {}, "does not run on the scenario mean"),
        ([], {"trials": 0}, "--trials is 0"),
        ([], {"rtl_trials": 61}, "must be 0 to 60"),
        ([], {"snr_db": [math.nan]}, "an SNR is nan"),
        ([], {"score": "cfo"}, "choose from level"),
        ([], {"scenario": {"size": 1}}, "unknown parameter 'size'"),
        ([], {"parameters": {"size": 1}}, "unknown parameter 'size'"),
    ],
)
def test_bad_requests_are_refused(compare, tmp_path, names, options, said):
    with pytest.raises(ofdmsync.InputError, match=said):
        compare(*names, output=tmp_path, **options)
    assert not list(tmp_path.iterdir())
