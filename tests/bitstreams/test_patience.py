"""A placer that stalls is given up for the next seed."""

import signal

from ofdmsync_bitstreams import flow, yowasp

BUSY = "import time\nprint({!r}, flush=True)\nwhile time.process_time() < 2: pass"


def test_only_the_time_before_the_sign_is_limited(tmp_path):
    def status(printed):
        program = ["-c", BUSY.format(printed)]
        return yowasp._python(program, tmp_path, tmp_path, yowasp.Patience(1, "placed")).returncode

    assert (status("packed"), status("placed")) == (-signal.SIGXCPU, 0)


def test_each_seed_is_tried_in_turn_and_the_final_one_without_a_limit(tmp_path, monkeypatch):
    tried = []

    def run(tool, arguments, folder, patience):
        tried.append(arguments[-1])
        if patience:
            raise yowasp.StalledError(tool)

    monkeypatch.setattr(yowasp, "run", run)
    flow._run_patiently("nextpnr", [], tmp_path, seed=2)
    assert tried == ["2", "102", "202", "302", "402", "502"]
    flow._run_patiently("nextpnr", flow.placer_options("static"), tmp_path, seed=3)
    assert tried[6:] == ["3"]
