"""Whatever a release stored still opens, whole, and means what it did."""

import csv
import json
import re
import tomllib

import numpy as np
import pytest
import scapy.layers.dot11  # noqa: F401 (it teaches rdpcap radiotap)
from scapy.utils import rdpcap

import ofdmsync
from tests.promises.release import (
    RELEASES,
    commands,
    copy_capture,
    keep_results,
    pins,
    verilog_pins,
)

MAY_DIFFER = {"versions", "core:version", "CONFIG_VALUE"}
"""Keys whose values are only stamps. Add here a figure that has been made more accurate."""
REMEASURED = {"rx": {"evm_db", "sfo_ppm", "snr_db"}}
"""For each command, the figures that another method now gives. They must still be there."""


def each(pattern):
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    assert paths, pattern
    return pytest.mark.parametrize("path", paths, ids=lambda p: "/".join(p.parts[-3:]))


def lost(then, now, rel=0.0, where=""):
    """Where `now` lacks a value of `then`. It may have further keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        yield from (f"{where}.{key} is gone" for key in then.keys() - now.keys())
        for key in then.keys() & now.keys() - MAY_DIFFER:
            yield from lost(then[key], now[key], rel, f"{where}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from lost(*pair, rel, f"{where}[{index}]")
    elif type(then) is not type(now) or now != (
        pytest.approx(then, rel=rel, abs=0) if isinstance(then, float | complex) else then
    ):
        yield f"{where} was {then!r:.80}, and is {now!r:.80}"


def read(path):
    match path.suffix:
        case ".toml":
            return tomllib.loads(path.read_text())
        case ".json" | ".sigmf-meta":
            return json.loads(path.read_text())
        case ".csv":
            rows = csv.DictReader(path.read_text().splitlines())
            return [{k: float(v) if "." in v else v for k, v in row.items()} for row in rows]
        case ".npz":
            with np.load(path) as arrays:
                return {k: [str(array.dtype), array.tolist()] for k, array in arrays.items()}
        case ".pcap":  # without TSFT and the known bits, which release 0.1.0 had wrong
            return [[float(x.time), str(x.present), bytes(x)[x.len :]] for x in rdpcap(str(path))]
        case ".h":
            return dict(re.findall(r"#define [A-Z]+_(\w+) (\S+)", path.read_text()))
    return path.read_bytes()


def stored_pins(config_path):
    return sorted(config_path.with_suffix(".pins").read_text().splitlines())


@pytest.mark.parametrize(
    ("now", "losses"),
    [
        ({"a": [1, 2.0], "b": "x", "new": 0}, 0),
        ({"a": [1, 2.0]}, 1),
        ({"a": [1], "b": "x"}, 1),
        ({"a": [True, 2.000001], "b": "y"}, 3),
    ],
)
def test_only_an_addition_is_no_loss(now, losses):
    assert len(list(lost({"a": [1, 2.0], "b": "x"}, now))) == losses


@each("configs/*.toml")
def test_a_config_opens_whole_and_gives_its_pins(path, tmp_path):
    config = ofdmsync.load_config(path)
    again = ofdmsync.save_config(config, tmp_path / "again.toml")
    assert not list(lost(read(path), read(again)))
    assert sorted(pins(config)) == stored_pins(path)


@each("configs/*.reference.toml")
def test_a_config_that_changes_nothing_still_gives_the_reference_pins(path, tmp_path):
    (tmp_path / "bare.toml").write_text(f'core = "{read(path)["core"]}"')
    assert sorted(pins(ofdmsync.load_config(tmp_path / "bare.toml"))) == stored_pins(path)


@pytest.mark.slow
@each("configs/*.small.toml")
def test_the_exported_verilog_has_the_stored_pins(path, tmp_path):
    exported = ofdmsync.export(read(path)["core"], tmp_path, config=path)
    wanted = [line for line in stored_pins(path) if not line.startswith("field")]
    assert verilog_pins(exported.verilog.read_text(), exported.top) == wanted


@each("links/*.toml")
def test_a_link_opens_whole_and_is_still_that_of_its_source(path, tmp_path):
    link = ofdmsync.load_link(path)
    again = ofdmsync.save_link(link, tmp_path / "again.toml")
    assert not list(lost(read(path), read(again)))
    written = path.parent / "written" / path.name
    source = ofdmsync.load_link(written if written.exists() else path.stem)
    saved = ofdmsync.save_link(source, tmp_path / "source.toml")
    assert not list(lost(read(path), read(saved)))


@each("statuses.json")
def test_the_status_codes_hold(path):
    assert not list(lost(read(path), {status.name: status.value for status in ofdmsync.Status}))


@each("results/*")
def test_a_command_writes_all_that_it_did(path, cli, tmp_path, monkeypatch):
    release = path.parents[1]
    copy_capture(release, tmp_path)
    monkeypatch.chdir(tmp_path)
    run = cli(*commands(release)[path.name], "--json")
    assert run.status == 0, run.err
    keep_results(tmp_path / path.name, json.dumps(run.out))
    for then in path.iterdir():
        now = tmp_path / path.name / then.name
        losses = lost(read(then), read(now), rel=1e-3, where=then.name)
        remeasured = [f"{key} was " for key in REMEASURED.get(path.name, ())]
        assert not [loss for loss in losses if not any(key in loss for key in remeasured)]


@each("results/*/results.json")
def test_a_comparison_can_be_made_again_from_its_files(path):
    stored = read(path)
    parameters = stored["scenario_parameters"]
    again = ofdmsync.compare(
        *dict.fromkeys(point["name"] for point in stored["points"]),
        configs=[path.with_name(f"{core}.toml") for core in stored["configs"]],
        scenario={key: value for key, value in parameters.items() if key != "link"},
        link=ofdmsync.Link.from_dict(parameters["link"]),
        score=stored["score"],
        seed=stored["seed"],
        snr_db=sorted({point["snr_db"] for point in stored["points"]}),
        trials=stored["points"][0]["trials"],
        rtl_trials=0,
    )
    figures = [point["float_db"] for point in stored["points"]]
    assert [point.float_db for point in again.points] == pytest.approx(figures)


@each("results/*/annotations.sigmf-meta")
def test_a_folder_of_annotations_is_still_known_as_ours(path, tmp_path):
    """`analyze` refuses to overwrite annotations that another program wrote."""
    (tmp_path / path.name).write_bytes(path.read_bytes())
    radio = ofdmsync.analyze(path.parents[2] / "capture.sigmf-meta", link="wifi", output=tmp_path)
    starts = [row["core:sample_start"] for row in read(path)["annotations"]]
    assert [burst.start for burst in radio.bursts] == starts
