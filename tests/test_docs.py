"""The manual's links lead somewhere, and its commands and code run."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
from markdown_it import MarkdownIt
from typer.main import get_command

import ofdmsync
from ofdmsync.cli import app
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.standards.dvbt.tps import Tps
from tests.cellular import Air, record
from tests.dvbt_support import generated

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
FEW_TRIALS = ["--trials", "4", "--rtl-trials", "0", "--workers", "1"]
slow = pytest.mark.slow


def each(paths):
    paths = list(paths)
    return pytest.mark.parametrize("path", paths, ids=[str(x.relative_to(ROOT)) for x in paths])


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def links(page):
    """The file and the anchor of each link or image that stays in the repository."""
    for token in (child for parent in tokens(page) for child in parent.children or ()):
        address = token.attrGet("href") or token.attrGet("src")
        if address and not (parts := urlsplit(address)).scheme:
            target = page.parent / unquote(parts.path) if parts.path else page
            yield target.resolve(), unquote(parts.fragment)


def anchors(page):
    pairs = zip(tokens(page), tokens(page)[1:], strict=False)
    titles = (text.content.lower() for mark, text in pairs if mark.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", title).replace(" ", "-") for title in titles}


def blocks(page, language):
    return [token.content for token in tokens(page) if token.info == language]


def commands(page):
    """The arguments of each `ofdmsync` command."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    split = (shlex.split(line, comments=True) for line in lines)
    return [words[1:] for words in split if words[:1] == ["ofdmsync"]]


@each(PAGES)
def test_links_and_images_lead_somewhere(path):
    for target, anchor in links(path):
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_page_and_plot_is_reached_from_the_readme():
    reached, waiting = set(), {README}
    while waiting:
        reached |= waiting
        pages = waiting & set(PAGES)
        waiting = {target for page in pages for target, _ in links(page)} - reached
    assert {*PAGES, *(ROOT / "docs").rglob("*.png")} <= reached


def parse(name, *words):
    get_command(app).commands[name].make_context(name, list(words))


@each(filter(commands, PAGES))
def test_commands_parse(path):
    for words in commands(path):
        parse(*words)


@pytest.mark.parametrize("wrong", ["--sim=wrong", "--seed=wrong", "--wrong"])
def test_a_wrong_command_does_not(wrong):
    with pytest.raises(Exception, match=r"wrong|integer"):
        parse("verify", "fft", wrong)


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    return ofdmsync.demo(tmp_path_factory.mktemp("demo")).report.parent


@pytest.fixture
def workplace(tmp_path, monkeypatch, demo_folder):
    """A working folder with the files that the manual names."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copytree(demo_folder, "build/demo")
    for part in demo_folder.glob("capture.sigmf-*"):
        shutil.copy(part, part.name)
    samples, _ = record(np.random.default_rng(0), ofdmsync.load_link("lte", 1.92e6), 1e3, Air())
    np.rint(samples.view(float) * 128).astype(np.int8).tofile("capture.cs8")
    own = ofdmsync.load_link("examples/links/continuous-256.toml")
    downlink = random_bursts(own, np.random.default_rng(0), 1, 100).samples[0].copy()
    for name, samples in {"tv.cs16": generated(Tps(), 140), "downlink.cs16": downlink}.items():
        np.rint(samples.view(float) * 4096).astype("<i2").tofile(name)


@slow
@each(filter(commands, PAGES))
def test_commands_run(path, workplace, cli, no_plugins):
    for words in commands(path):
        run = cli(*words, *(FEW_TRIALS if words[0] == "compare" else ()))
        assert run.status == 0, (words, run.err)


@slow
@each(page for page in PAGES if blocks(page, "python"))
def test_python_blocks_run(path, workplace):
    Path("page.py").write_text("\n".join(blocks(path, "python")))
    runpy.run_path("page.py")


@slow
@each(sorted((ROOT / "examples").glob("*.py")))
def test_examples_run(path, tmp_path):
    few = FEW_TRIALS[:2] if '"--trials"' in path.read_text() else []
    subprocess.run([sys.executable, path, "plot.png", *few], cwd=tmp_path, check=True)
