"""Large sweeps: workers, clusters and resuming never change a result."""

import os
import subprocess
import sys
import time

import pytest

import ofdmsync
from ofdmsync.sweeps import points
from tests.example_core import MeanScenario


@pytest.fixture
def compare(servo):
    def run(**options):
        options = {"snr_db": [0, 10], "trials": 170, "rtl_trials": 0} | options
        return ofdmsync.compare("servo", "sample-mean", configs=[servo.small], **options).points

    return run


def test_the_number_of_workers_changes_nothing(compare):
    assert compare(workers=3, rtl_trials=60) == compare(workers=1, rtl_trials=60)


def test_a_stopped_run_goes_on_where_it_was(compare, tmp_path, monkeypatch):
    expected, draw, drawn = compare(), MeanScenario.draw, []

    def failing_once(self, rng, snr_db, count):
        drawn.append(count)
        if len(drawn) == 6:
            raise KeyboardInterrupt
        return draw(self, rng, snr_db, count)

    monkeypatch.setattr(points, "SAVE_SECONDS", 0)
    monkeypatch.setattr(MeanScenario, "draw", failing_once)
    with pytest.raises(KeyboardInterrupt):
        compare(output=tmp_path)
    checkpoint = (tmp_path / "unfinished.json").read_text()
    assert [file.name for file in tmp_path.iterdir()] == ["unfinished.json"]
    assert compare(output=tmp_path) == expected
    assert len(drawn) == 8 + 1
    assert not (tmp_path / "unfinished.json").exists()

    (tmp_path / "unfinished.json").write_text(checkpoint)
    assert compare(output=tmp_path, seed=1) == compare(seed=1)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: b"",
        lambda text: text.replace(b"rows", b"r\xffws"),
        lambda text: text.replace(b'"batches": ', b'"batches":-'),
        lambda text: text.replace(b'"total": ', b'"total":9'),
        lambda text: b"[" * 10_000,
    ],
    ids=["truncated", "empty", "no text", "negative count", "wrong digit", "nested"],
)
def test_damaged_totals_start_the_run_afresh(compare, tmp_path, monkeypatch, damage):
    monkeypatch.setattr(points, "SAVE_SECONDS", 0)
    monkeypatch.setattr(points.RunningTotals, "finish", lambda self: None)
    expected, checkpoint = compare(output=tmp_path), tmp_path / "unfinished.json"
    checkpoint.write_bytes(damage(checkpoint.read_bytes()))
    assert compare(output=tmp_path) == expected


@pytest.mark.slow
def test_a_killed_command_resumes(tmp_path):
    command = [sys.executable, "-m", "ofdmsync", "compare", "lag-correlation", "--snr", "10"]
    command += ["--trials", "400000", "--workers", "2", "-o"]
    killed = subprocess.Popen([*command, tmp_path / "a"])
    while not (tmp_path / "a/unfinished.json").exists() and killed.poll() is None:
        time.sleep(0.05)
    killed.kill()
    assert killed.wait() < 0
    assert not (tmp_path / "a/results.json").exists()
    for folder in "ab":
        subprocess.run([*command, tmp_path / folder], check=True)
    assert (tmp_path / "a/results.csv").read_text() == (tmp_path / "b/results.csv").read_text()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_result(tmp_path, no_plugins):
    from distributed import LocalCluster

    parent, mark = os.getpid(), tmp_path / "a worker died"

    def fatal_once(observed, scenario):
        if os.getpid() != parent and not mark.exists():
            mark.touch()
            os._exit(1)
        return scenario.methods()["lag-correlation"](observed)

    ofdmsync.register_method("fatal-once", fatal_once, scenario="two-preamble")
    names, options = ("fatal-once", "lag-correlation"), {"snr_db": [10], "trials": 3000}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        remote = ofdmsync.compare(*names, scheduler=cluster.scheduler_address, **options)
    assert mark.exists()
    assert remote.points == ofdmsync.compare(*names, **options).points
