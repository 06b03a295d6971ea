"""What a release stores and offers, as files. Each folder here holds those of one release.

| In a release's folder | Holds | Written by |
|---|---|---|
| `configs/NAME.toml` | Each core's reference and small config, and `VARIANTS` | `save_config` |
| `configs/NAME.pins` | The pins and fields at that config | `pins` |
| `links/NAME.toml` | Each preset and each of `links/written/`, the examples | `save_link` |
| `statuses.json` | The status codes | |
| `members.txt` | What each public class and each scenario offers | `members` |
| `commands.txt`, `results/` | Commands, and the files and JSON that each wrote | The commands |
| `names.txt`, `manual.md` | The manual's private names, with their arguments; its code | |

To add a release, make its folder with a `capture.sigmf-*`, `commands.txt`, `names.txt` and
`manual.md`, and run `python -m tests.promises.release FOLDER`. Never edit a released folder.
"""

import inspect
import json
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import ofdmsync
from ofdmsync import catalog, cores, models
from ofdmsync_hdl.design import axis_ports, axis_signature
from tests.test_public_surface import call

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.txt"))
RESULT_SUFFIXES = (".json", ".csv", ".toml", ".npz", ".sigmf-meta", ".pcap", ".h", ".v")
VARIANTS = {
    "acquire": {"link": "two-halves-256", "input_bits": 12, "burst_samples": 600, "max_cfo": 3.0},
    "cfo-moose": {"link": "wifi", "input_bits": 12, "angle_bits": 14, "multipliers": 1},
    "cfo-null": {"link": "20-of-32", "symbols": 2, "max_cfo": 2.0},
    "cfo-prefix": {"link": "lte", "symbols": 14, "known_timing": True},
    "cfo-two-preamble": {"link": "two-antennas", "receive_antennas": 2, "taps": 4},
    "channel-wiener": {"powers": [1.0, 0.5, 0.25], "taps": 3, "banks_db": [10.0, 25.0]},
    "cordic-rotate": {"folded": True, "tag_bits": 3, "output_bits": 20},
    "correlator": {"sliding": False, "energy": False, "drop_bits": 4},
    "fft": {"size": 256, "form": "folded", "direction": "inverse", "output_bits": 20},
    "joint-fast": {"bypass": True, "step_deg": 0.5, "input_bits": 12},
    "matvec": {"rows": 2, "columns": 2, "coefficients": [0.5, -0.25, 0.1, 0.75] * 4},
    "nco": {"frequency": 0.125, "headroom": True, "phase_bits": 32},
    "ofdm-rx": {"link": "gnuradio", "modulation": "qpsk", "symbols": 8, "iq_correction": False},
    "wifi-rx": {"input_bits": 12, "iq_correction": False, "traceback": 96},
}


def pins(config):
    """A line for each pin of the exported Verilog, then one for each field of a `tdata`."""
    ports = axis_ports(config)
    lines = [
        f"{pin.flow.name.lower()}put {name} {pin.shape}"
        for name, pin in axis_signature(ports).members.items()
    ]
    for port in ports:
        for lane in port.lanes:
            field, low = lane.field, lane.bits.start
            lines.append(
                f"field {port.name}.{field.name} [{low + field.bits - 1}:{low}] "
                f"{'signed' if field.signed else 'unsigned'} point={field.point} {field.unit!r}"
            )
    return lines


def verilog_pins(verilog, top):
    """The pins of a module, spelt as `pins` spells them."""
    module = re.search(rf"^module {top}\(.*?^endmodule", verilog, re.S | re.M)[0]
    declared = re.findall(r"^  (input|output) \w+ (?:\[(\d+):0\] )?(\w+),?$", module, re.M)
    return sorted(f"{way} {name} {int(high or 0) + 1}" for way, high, name in declared)


def members():
    """The fields, methods and attributes of each public class, and the names of each scenario."""
    found = {}
    for module in (ofdmsync, models, cores):
        for name in module.__all__:
            if inspect.isclass(thing := getattr(module, name)):
                ours = [base for base in thing.__mro__ if base.__module__.startswith("ofdmsync")]
                names = {key for base in ours for key in vars(base)}
                names |= set(getattr(thing, "__dataclass_fields__", ()))
                found[f"{module.__name__}.{name}"] = sorted(n for n in names if n[0] != "_")
    for scenario in ofdmsync.list_catalog().scenarios:
        for kind in ("methods", "scores", "parameters"):
            found[f"{kind} of {scenario.name}"] = list(getattr(scenario, kind))
    return {thing: names for thing, names in found.items() if names}


def commands(release):
    """By the name of the folder that each fills."""
    lines = (release / "commands.txt").read_text().splitlines()
    return {name: words.split() for name, words in (line.split(": ") for line in lines)}


def copy_capture(release, folder):
    for path in release.glob("capture.sigmf-*"):
        shutil.copy(path, folder)


def keep_results(folder, printed):
    """Leave in a command's folder what a release keeps: no report, and of Verilog the pins."""
    folder.mkdir(exist_ok=True)
    (folder / "printed.json").write_text(printed)
    for path in list(folder.iterdir()):
        if path.suffix not in RESULT_SUFFIXES or path.name.endswith("_tb.v"):
            path.unlink()
        elif path.suffix == ".json":
            path.write_text(path.read_text().replace(f"{folder.parent}/", ""))
        elif path.suffix == ".v":
            lines = verilog_pins(path.read_text(), path.stem)
            path.rename(path.with_suffix(".pins")).write_text("\n".join(lines) + "\n")


def _record_links(folder):
    shutil.copytree("examples/links", folder / "written")
    presets = [link.name for link in ofdmsync.list_catalog().links]
    for source in [*presets, *folder.glob("written/*.toml")]:
        ofdmsync.save_link(ofdmsync.load_link(source), folder / f"{Path(source).stem}.toml")


def _record_configs(folder, links):
    folder.mkdir()
    for name, entry in catalog.entries().items():
        configs = {"reference": entry.reference, "small": entry.small}
        if changes := dict(VARIANTS.get(name, {})):
            if "link" in changes:
                changes["link"] = ofdmsync.load_link(links / f"{changes['link']}.toml")
            configs["variant"] = entry.reference.updated(changes)
        for kind, config in configs.items():
            path = ofdmsync.save_config(config, folder / f"{name}.{kind}.toml")
            path.with_suffix(".pins").write_text("\n".join(pins(config)) + "\n")


def _record_results(release):
    with TemporaryDirectory() as scratch:
        copy_capture(release, scratch)
        for name, words in commands(release).items():
            command = [sys.executable, "-m", "ofdmsync", *words, "--json"]
            printed = subprocess.check_output(command, cwd=scratch, text=True)
            keep_results(Path(scratch, name), printed)
            shutil.copytree(Path(scratch, name), release / "results" / name)


def _record_arguments(path):
    """Of each name that is followed by a bar."""
    lines = [line.partition(" |") for line in path.read_text().splitlines()]
    path.write_text(
        "".join(
            f"{name} | {' '.join(call(pkgutil.resolve_name(name)))}\n" if bar else f"{name}\n"
            for name, bar, _ in lines
        )
    )


if __name__ == "__main__":
    new = Path(sys.argv[1])
    _record_arguments(new / "names.txt")
    _record_links(new / "links")
    _record_configs(new / "configs", new / "links")
    codes = {status.name: status.value for status in ofdmsync.Status}
    (new / "statuses.json").write_text(json.dumps(codes, indent=1) + "\n")
    offered = (f"{thing} | {' '.join(names)}\n" for thing, names in members().items())
    (new / "members.txt").write_text("".join(offered))
    _record_results(new)
