import contextvars
import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.support")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder of real 802.11 recordings and their labels."""
    folder = os.environ.get("OFDMSYNC_RECORDINGS")
    if not folder:
        pytest.skip(
            "set OFDMSYNC_RECORDINGS to the folder of recordings and their truth.json; they are "
            "published in github.com/jhshi/openofdm (testing_inputs) and github.com/dimitriv/Ziria"
        )
    return Path(folder)


@pytest.fixture
def no_plugins(monkeypatch):
    """What a test registers is gone after it."""
    from ofdmsync import plugins

    for registry in ("_methods", "_scenarios"):
        monkeypatch.setattr(plugins, registry, {})


@pytest.fixture
def servo(monkeypatch):
    """The example core, in the catalog for this test."""
    from ofdmsync import catalog
    from tests.example_core import SERVO

    catalog.scenarios()  # cached now, or the example's would stay listed for later tests
    monkeypatch.setitem(catalog.entries(), SERVO.name, SERVO)
    return SERVO


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command line in this process; gives its exit status, output and messages."""
    from ofdmsync.cli import main

    def run(*words):
        monkeypatch.setattr("sys.argv", ["ofdmsync", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            # In a context of its own, so that progress is off again afterwards.
            contextvars.copy_context().run(main)
        out, err = capsys.readouterr()
        result = json.loads(out) if "--json" in words and out else out
        return SimpleNamespace(status=stop.value.code, out=result, err=err)

    return run


@pytest.fixture(scope="session")
def signals():
    """The folder of signals from other people's transmitters."""
    folder = os.environ.get("OFDMSYNC_SIGNALS")
    if not folder:
        pytest.skip("set OFDMSYNC_SIGNALS to the folder with annex_g.cs16 and gnuradio/")
    return Path(folder)
