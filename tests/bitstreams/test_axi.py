"""Exports as a system on a chip meets them: through cocotbext-axi and the C header."""

import json
import shutil
import subprocess
import zlib
from dataclasses import dataclass, replace

import numpy as np
import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

import ofdmsync
from ofdmsync import catalog, models
from ofdmsync_golden.config.ports import Field
from ofdmsync_hdl.design import axis_ports
from ofdmsync_sim.tools import find
from tests.example_core import SERVO, ServoConfig


@dataclass(frozen=True, kw_only=True)
class WideConfig(ServoConfig):
    """With a setting that takes two registers."""

    @property
    def inputs(self):
        samples, settings = super().inputs
        return samples, replace(settings, fields=(*settings.fields, Field("wide", 40)))


@pytest.fixture
def drive(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", find("icarus").environment["PATH"])

    def run(top, name, job=None):
        (tmp_path / "job.json").write_text(json.dumps(job))
        sources = [file for file in tmp_path.glob("*.v") if not file.stem.endswith("_tb")]
        runner = get_runner("icarus")
        runner.build(
            sources=sources, hdl_toplevel=top, build_dir=tmp_path, timescale=("1ns", "1ps")
        )
        results = runner.test("tests.bitstreams.axi_bench", top, test_filter=rf"\.{name}$")
        assert get_results(results) == (1, 0)

    return run


@pytest.fixture
def front(servo, tmp_path):
    return ofdmsync.export("servo", tmp_path, top="top", axi_lite=True, config=WideConfig())


@pytest.mark.parametrize("order", ["iq", "qi"])
def test_streams_with_stalls_on_both_sides(order, drive, tmp_path):
    fft = catalog.find("fft")
    config = fft.reference.updated({"size": 16, "input_bits": 12, "output_bits": 12})
    ofdmsync.export("fft", tmp_path, top="top", iq_order=order, config=config)
    i, q = np.random.default_rng(0).integers(-1000, 1000, (2, 5, 16))
    words = {"samples": config.port("samples").bursts(i=i, q=q)}
    words |= fft.model(config).push(words)

    def frames(port, layout):
        packed = np.rec.fromarrays([words[port][name] for name, _ in layout], dtype=layout)
        return [frame.tobytes().hex() for frame in packed.reshape(5, -1)]

    pair = [(name, "<i2") for name in order]
    job = {
        "s_axis_samples": frames("samples", pair),
        "m_axis_bins": frames("bins", [*pair, ("index", "u1")]),
        "m_axis_result": frames("result", [("status", "u1")]),
    }
    drive("top", "frames", job)


def test_registers_read_back_and_report_the_queue(front, drive):
    assert f"CONFIG_VALUE {zlib.crc32(front.config.read_bytes()):#010x}" in front.header.read_text()
    drive("top_axil", "registers")


def test_settings_apply_at_the_word_that_was_asked_for(front, drive, tmp_path):
    bursts = np.random.default_rng(1).integers(-500, 500, (4, 80))
    drive("top_axil", "settings", bursts.tolist())
    steered = np.ravel(json.loads((tmp_path / "steered.json").read_text()))
    samples, settings = SERVO.reference.inputs

    def model(now):
        marks = np.isin(np.arange(320), [80, 167, now]).reshape(4, 80)
        inputs = {
            "samples": samples.bursts(x=bursts, update=marks),
            "settings": settings.words(target=[5, -700, 300, -100], last=[0, 1, 1, 1]),
        }
        return SERVO.model(SERVO.reference).push(inputs)["steered"]["y"]

    assert len([now for now in range(245, 280) if np.array_equal(model(now), steered)]) == 1


def test_a_request_that_waits_for_tlast_can_be_withdrawn(front, drive):
    drive("top_axil", "cancel")


def test_apply_at_burst_fires_on_a_running_adc_stream_and_so_does_the_next(drive, tmp_path):
    entry = catalog.find("cfo-prefix")
    config, rng = entry.reference.updated({"symbols": 8}), np.random.default_rng(2)
    adc = {"bits": 16, "sample_rate": 40e6}
    ofdmsync.export(entry.name, tmp_path, top="top", config=config, axi_lite=True, adc=adc)
    samples, settings = config.inputs
    sent = models.random_bursts(config.link, rng, 1, 32).samples[0]
    words = samples.words(**samples.complex_codes(0.1 * models.add_noise(rng, sent, 10)))
    marks, weights = [900, 1500], [1, 2]  # in the second block, and in the third
    codes = (words["q"] % 2**16 << 16 | words["i"] % 2**16).tolist()
    job = {"words": codes, "marks": marks, "weights": weights, "period_ns": 25}
    drive("top_adc", "running_adc", job)

    def model(words):
        inputs = {"samples": words, "settings": settings.words(weights=weights, last=1)}
        return axis_ports(config)[-1].integers(entry.model(config).push(inputs)["result"])

    unchanged = model(words)
    words["update"][marks] = 1
    assert json.loads((tmp_path / "results.json").read_text()) == model(words)
    assert np.equal(model(words), unchanged).tolist() == [True, False, False]


_PROGRAM = """
#include <stdio.h>
#include "top_axil.h"
#include "other_axil.h"
int main(void) {
    uint32_t r[16] = {TOP_PRODUCT_VALUE, TOP_CONFIG_VALUE};
    struct top_settings word = {.target = -0.25 * TOP_SCALE_TARGET, .wide = -0x100000002};
    printf("%d %d ", top_matches(r), other_matches(r));
    printf("%d ", top_push(r, &word, true));
    printf("%x %x %x %x ", r[8], r[9], r[10], r[3]);
    printf("%d ", top_apply(r, true));
    printf("%x ", r[3]);
    r[2] = TOP_STATE_FULL | TOP_STATE_ARMED;
    printf("%d %d ", top_push(r, &word, true), top_apply(r, false));
    printf("%x ", r[3]);
    printf("%d ", top_cancel(r));
    printf("%x", r[3]);
}
"""


def test_the_c_driver_writes_the_registers(front, servo, tmp_path):
    ofdmsync.export("servo", tmp_path, top="other", axi_lite=True, config=servo.small)
    (tmp_path / "main.c").write_text(_PROGRAM)
    compiler = shutil.which("cc") or next(find("verilator").path.parent.glob("*-cc"))
    flags = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    subprocess.run([compiler, *flags, "main.c"], cwd=tmp_path, check=True)
    said = subprocess.check_output([tmp_path / "a.out"], text=True)
    assert said == "1 0 1 fffffe00 fffffffe fffffffe 3 1 8 0 0 8 0 20"
