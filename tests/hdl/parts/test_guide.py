"""The estimator of docs/parts.md, run from the page itself."""

import re
from pathlib import Path

import numpy as np
import pytest

from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.design import make_design
from ofdmsync_sim.harness import Harness
from tests.support import assert_same_words


@pytest.fixture(scope="module")
def guide():
    page = (Path(__file__).parents[3] / "docs/parts.md").read_text()
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    return names


def test_the_worked_example_finds_tones_at_any_level_in_its_stated_time(guide):
    config = guide["ToneConfig"]()
    port = config.port("samples")
    cases = [  # frequency in bins, amplitude, length, status
        (0.6, 0.9, 16, Status.OK),
        (1.3, 0.9, 15, Status.SHORT),
        (1.3, 0.02, 16, Status.OK),
        (1.0, 0.0, 16, Status.SILENT),
        (1.0, 0.5, 1, Status.SHORT),
        (0.9, 0.5, 40, Status.LONG),
        (2.2, 0.5, 16, Status.OUT_OF_RANGE),
    ]
    tones = [level * np.exp(2j * np.pi * f * np.arange(n) / 16) for f, level, n, _ in cases]
    inputs = {"samples": port.join(port.bursts(**port.complex_codes(x)) for x in tones)}
    rtl = Harness(make_design(guide["Tone"](config), "tone"), paced=True)
    outputs = rtl.push(inputs)
    assert_same_words(outputs, guide["ToneModel"](config).push(inputs))
    assert outputs["result"]["status"].tolist() == [status for *_, status in cases]
    found = config.port("result").values(outputs["result"], "frequency")
    assert found == pytest.approx([0.6, 0, 1.3, 0, 0, 0.9, 2], abs=0.01)
    assert rtl.activity.refused == 0
    assert 0 <= config.timing.latency - rtl.activity.latency <= 8
