import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import ofdmsync
from tests.example_core import MeanScenario

EXAMPLE = Path(__file__).parents[2] / "examples/my_method.py"
QUICK = ["--snr", "20", "--trials", "1000", "--rtl-trials", "0", "--json"]

pytestmark = pytest.mark.usefixtures("no_plugins")


def test_a_method_from_a_file_is_laid_over_a_core(cli, tmp_path):
    run = cli("compare", "first-half", "cfo-moose", "--plugin", EXAMPLE, "-o", tmp_path, *QUICK)
    mine, core = run.out["points"]
    assert mine["float_db"] - core["float_db"] == pytest.approx(3, abs=1)
    assert "first-half" in (tmp_path / "report.html").read_text()


def test_a_scenario_of_ones_own():
    ofdmsync.register_scenario(MeanScenario(length=10))
    (point,) = ofdmsync.compare("sample-mean", snr_db=[0], trials=500).points
    assert point.float_db == pytest.approx(-10, abs=0.6)


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("def broken(:", "SyntaxError"),
        ("\n1 / 0", "line 2: ZeroDivisionError"),
        ("register('mine', len, scenario='two-preambles')", "did you mean two-preamble"),
        ("register('cfo-moose', len, scenario='two-preamble')", "is taken"),
        ("register('mine', lambda o, s: o['x'], scenario='two-preamble')", "given samples"),
        ("register('mine', lambda o, s: {'cfo': 0}, scenario='two-preamble')", "a row per trial"),
    ],
)
def test_a_faulty_plugin_gets_one_message(cli, tmp_path, source, said):
    plugin = tmp_path / "plugin.py"
    plugin.write_text(source.replace("register", "import ofdmsync; ofdmsync.register_method"))
    run = cli("compare", "mine", "--plugin", plugin, "-o", tmp_path, *QUICK)
    assert run.status == 2
    assert said in run.err


@pytest.mark.slow
def test_a_method_from_a_separately_installed_package(tmp_path):
    package, site = tmp_path / "package", tmp_path / "site"
    package.mkdir()
    (package / "mine.py").write_text(EXAMPLE.read_text())
    (package / "pyproject.toml").write_text(
        '[project]\nname = "mine"\nversion = "1"\n'
        '[project.entry-points."ofdmsync.plugins"]\nmine = "mine"\n'
    )
    subprocess.run([sys.executable, "-m", "pip", "install", "--target", site, package], check=True)
    done = subprocess.run(
        [sys.executable, "-m", "ofdmsync", "compare", "first-half", "cfo-moose", "-o", "r", *QUICK],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *sys.path])},
        capture_output=True,
        check=True,
    )
    assert [p["name"] for p in json.loads(done.stdout)["points"]] == ["first-half", "cfo-moose"]
