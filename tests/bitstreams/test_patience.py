"""A placer that stalls is given up for the next seed."""

import signal

from ofdmsync_bitstreams import flow, yowasp

BUSY = "import time\nprint({!r}, flush=True)\nwhile time.process_time() < 2: pass"


def test_only_the_time_before_the_sign_is_limited(tmp_path):
    def status(printed):
        program = ["-c", BUSY.format(printed)]
        return yowasp._python(program, tmp_path, tmp_path, yowasp.Patience(1, "placed")).returncode

    assert (status("packed"), status("placed")) == (-signal.SIGXCPU, 0)


def test_after_three_stalled_seeds_the_static_placer_takes_over_without_a_limit(
    tmp_path, monkeypatch
):
    tried = []

    def run(tool, arguments, folder, patience):
        tried.append(" ".join(arguments))
        if patience:
            raise yowasp.StalledError(tool)

    monkeypatch.setattr(yowasp, "run", run)
    flow._run_patiently("nextpnr", [], tmp_path, seed=2)
    assert tried == ["--seed 2", "--seed 102", "--seed 202", "--placer static --seed 2"]
    flow._run_patiently("nextpnr", flow.placer_options("static"), tmp_path, seed=3)
    assert tried[4:] == ["--placer static --seed 3"]
