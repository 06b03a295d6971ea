import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
ICE40_SYNC_WORD = bytes.fromhex("7EAA997E")


def check(result):
    assert (result["mismatches"], result["bursts_found"], result["failure"]) == (0, 8, None)
    assert result["packets_decoded"] == 8
    assert result["cfo_hz"] == pytest.approx(100e3, abs=500)
    assert ICE40_SYNC_WORD in Path(result["bitstream"]).read_bytes()[:64]
    assert "found 8 of 8" in Path(result["report"]).read_text()


def test_the_quick_start_reaches_its_stated_figures(cli, tmp_path):
    run = cli("demo", "-o", tmp_path, "--json")
    assert run.status == 0
    check(run.out)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_when_installed_outside_the_checkout(tmp_path, source):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", ".", ROOT)
        (package,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--no-compile", package)
    check(json.loads(run("env/bin/ofdmsync", "demo", "-o", "out", "--json")))
