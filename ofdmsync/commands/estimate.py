"""`estimate`: one core on a recording."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ofdmsync import bursts, progress
from ofdmsync.antennas import config_for_antennas
from ofdmsync.captures import Capture, CaptureLike, as_capture
from ofdmsync.catalog.entry import Entry, Estimate, OnBursts, OnStream
from ofdmsync.configs import ConfigLike, LinkLike, choose_config
from ofdmsync.engines import Engine, Runner, choose_engine, is_usable
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.search import bandwidth
from ofdmsync.results import MERGED, Result, Row, SpooledList
from ofdmsync.running.hardware import Hardware
from ofdmsync.writing.estimates import write_estimates
from ofdmsync.writing.file import check_output, is_pipe_or_device
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.errors import SampleRateError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_golden.standards.presets import preset_name

_RATE_TOLERANCE = 1e-3
_CLOCK_TOLERANCE = 5e-5
_OF_ONE_SPACING = ("lte", "nr-30k", "dvbt")
"""Presets whose standard fixes the carrier spacing, so that any other rate is the recording's."""


@dataclass(frozen=True)
class Estimation(Result):
    core: str
    engine: Engine
    rate: float | None
    """The sample rate behind every figure in Hz: the capture's, or else the link's."""
    estimates: Sequence[Estimate]
    """The fields of the core's `result` port in physical units. `sample` counts from the start of
    the file, and `cfo` and `cfo_hz` are the total offset."""
    warnings: tuple[str, ...]
    summary: Estimate = field(metadata=MERGED)
    """Figures for the whole recording, where the core has any."""
    diagnosis: tuple[str, ...] = ()
    """What the recording shows, if there is no estimate."""
    output: Path | None = None
    hardware: str | None = None
    """Where the RTL ran, if it did: "simulator", "simulated board", or a board's device."""

    def __getattr__(self, key: str) -> Any:
        """The summary's figures are attributes too."""
        summary = vars(self).get("summary", {})
        return summary[key] if key in summary else object.__getattribute__(self, key)


@guarding_inputs()
def estimate(
    core: str,
    capture: CaptureLike,
    *,
    rate: float | None = None,
    antennas: int | None = None,
    engine: Engine | None = None,
    port: PathLike | None = None,
    behind: str | None = None,
    behind_parameters: Mapping[str, Any] | None = None,
    link: LinkLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
    outputs: str | Sequence[str] | None = None,
    output: PathLike | None = None,
    each: Callable[[Estimate], object] | None = None,
) -> Estimation:
    """Run a core on a file, a pipe or an array, or on what `open_capture` made of one.

    The result has an estimate for each burst: `sample` is an index in the file, `cfo` is in
    subcarrier spacings and `cfo_hz` in Hz.

    - `rate`: samples per second; overrides the file.
    - `antennas`: how many of its channels are receive antennas, up to 4. A list of files has one in
      each. With several, `channel` is [training, receive antenna, stream, carrier].
    - `engine`: the form to run: "float", "fixed" (bit-true, the default) or "rtl" (simulated).
    - `port`: the serial device of a board that holds this core's bridge, or "simulated" for a
      simulated board. The RTL then runs there, and a front end in its bit-true model.
    - `behind`, `behind_parameters`: a front end that finds the bursts for a burst core, and its
      parameters. Without one, the recording is taken as bursts with no gap between them.
    - `config`, `link`, `parameters`: change the core's reference config, in that order: a config
      or its file; a `Link`, a preset's name or a file; and single parameters by name.
    - `outputs`: ports whose words each estimate also holds. A burst core gives them all anyway.
    - `output`: an `.npz` file for the estimates.
    - `each`: is called with each estimate as soon as that is known.
    """
    require(behind or not behind_parameters, "--behind-set needs --behind acquire: add it")
    fault = "takes arrays through `ofdmsync.run`, and does not run on a recording"
    entry = bursts.find_among(core, lambda entry: entry.capture, fault)
    front = bursts.find_front_end(behind, entry) if behind else None
    if front and config is None:
        assert isinstance(entry.capture, OnBursts)
        link = link or front.reference.link
        parameters = {**entry.capture.behind, **(parameters or {})}
    capture = as_capture(capture, rate, antennas)
    choose = partial(_config_at_rate, entry, config, link, capture.rate)
    every_format = capture.antennas > 1 and port is None
    chosen, unmet = config_for_antennas(
        entry, capture.antennas, choose, config, parameters, every_format=every_format
    )
    hardware = Hardware(port)
    engine = choose_engine(engine, hardware)
    runner, used_link = Runner(entry, chosen, engine, hardware), getattr(chosen, "link", None)
    ports, ddc = _ports(runner, outputs or ()), _resampler(entry, capture, used_link)
    rate, warnings = (capture.rate, []) if ddc else _rate(capture, used_link)
    in_file_units = partial(_in_file_units, link=used_link, rate=rate, step=ddc.step if ddc else 1)

    chunks = progress.track(capture.chunks(), f"running {core}", capture.length)
    if not isinstance(entry.capture, OnBursts):
        found = runner.on_stream(ddc.baseband(chunks) if ddc else chunks, ports)
    elif front:
        front_config = bursts.front_config(front, entry.capture, chosen, behind_parameters or {})
        front_engine = engine if port is None else "fixed"  # a board holds one core
        found = bursts.behind_front_end(chunks, Runner(front, front_config, front_engine), runner)
    else:
        found = bursts.back_to_back(chunks, entry.capture.length(chosen), runner)
    if output is not None:
        require(
            str(output).lower().endswith(".npz") or is_pipe_or_device(Path(output)),
            f"-o is {output}: name an .npz file",
        )
        check_output(output)
    with closing(hardware), closing(chunks):  # so that an error takes the progress bar down
        rows = (Row(in_file_units(row, capture.start)) for row in found)
        estimates = SpooledList(rows, each)

    if isinstance(entry.capture, OnStream) and entry.capture.warning:
        warnings += filter(None, [entry.capture.warning(chosen, estimates)])
    warnings += _not_given(runner, ports, estimates) + _like_noise(chosen, estimates)
    summarise = getattr(entry.capture, "summary", None)
    summary = in_file_units(summarise(chosen, estimates), 0) if summarise else {}
    diagnosis = () if estimates else _diagnosis(capture.opening(), used_link, rate)
    where = runner.hardware_name
    whole = {"core": core, "engine": engine, "rate": rate} | ({"hardware": where} if where else {})
    stored = None if output is None else write_estimates(output, estimates, whole | summary)
    all_warnings = (*(ddc or capture).warnings, *unmet, *warnings)
    return Estimation(
        core, engine, rate, estimates, all_warnings, summary, diagnosis, stored, where
    )


def _resamples(entry: Entry[Any]) -> bool:
    return isinstance(entry.capture, OnStream) and entry.capture.resamples


def _config_at_rate(
    entry: Entry[Any],
    config: ConfigLike | None,
    link: LinkLike | None,
    rate: float | None,
    parameters: Mapping[str, Any],
) -> CoreConfig:
    """The config, with a preset sized for the recording's rate or for that to resample it to."""
    try:
        return choose_config(entry, config, link, parameters, rate)
    except SampleRateError as error:
        if not _resamples(entry):
            raise
        return choose_config(entry, config, link, parameters, error.nearest)


def _resampler(entry: Entry[Any], capture: Capture, link: Link | None) -> Downconverter | None:
    """What brings the recording to the link's rate, unless the core takes it as it is."""
    if not (_resamples(entry) and link and capture.rate) or link == entry.reference.link:
        return None
    step, name = capture.rate / link.sample_rate, preset_name(link.name)
    if name in _OF_ONE_SPACING:
        is_resampled = abs(step - 1) > _CLOCK_TOLERANCE
    else:  # it may have been sent faster or more slowly
        is_multiple = abs(step / max(round(step), 1) - 1) < _RATE_TOLERANCE
        is_resampled = not is_multiple and bandwidth(link) <= capture.rate
    return Downconverter(capture, link, offset=0) if is_resampled else None


def _ports(runner: Runner, outputs: str | Sequence[str]) -> list[str]:
    names = [name.strip() for name in (outputs.split(",") if isinstance(outputs, str) else outputs)]
    known = ["result", *runner.data_ports]
    for name in names:
        require(
            name in known, f"{runner.entry.name} has no output {name!r}: {suggest(name, known)}"
        )
    return [name for name in runner.data_ports if name in names]


def _not_given(runner: Runner, ports: list[str], estimates: Iterable[Estimate]) -> list[str]:
    first = next(filter(is_usable, estimates), None) if ports else None
    missing = [name for name in ports if first and name not in first]
    return [f"the {runner.engine} form gives no `{name}`: use --engine fixed" for name in missing]


def _like_noise(config: CoreConfig, estimates: Iterable[Estimate]) -> list[str]:
    """A core's test for noise alone passes a few bursts, which must not go unremarked."""
    statuses = Counter(estimate["status"] for estimate in estimates)
    passed, tested = statuses["ok"], statuses["ok"] + statuses["silent"]
    rate = getattr(config, "false_alarm", None) or 1
    by_chance = rate * tested + 3 * math.sqrt(rate * tested)
    if not 0 < passed <= min(by_chance, tested / 10):
        return []
    return [f"only {passed} of {tested} bursts are not silent, and noise alone gives as many"]


def _diagnosis(capture: Capture, link: Link | None, rate: float | None) -> tuple[str, ...]:
    if link is None:
        return (f"Nothing was found in {capture.length} samples.",)
    # The samples as the core had them: neither shifted nor resampled.
    ddc = Downconverter(capture, link, offset=0, link_rate=rate)
    return diagnose(ddc, f"signal of {link}", may_have_bursts=True, can_tune=False)


def _rate(capture: Capture, link: Link | None) -> tuple[float | None, list[str]]:
    if not link or (capture.rate and abs(capture.rate / link.sample_rate - 1) < _RATE_TOLERANCE):
        return capture.rate, []
    own = f"{link.sample_rate / 1e6:g} MS/s"
    if capture.rate is None:
        warning = f"the file gives no rate, so the link's {own} is used; see --rate"
        return link.sample_rate, [warning]
    return capture.rate, [
        f"the capture has {capture.rate / 1e6:g} MS/s and the link {own}: nothing is resampled, "
        "so this finds the link only if it was sent at the capture's rate"
    ]


def _in_file_units(
    estimate: Estimate, start: int, link: Link | None, rate: float | None, step: float
) -> Estimate:
    """The estimate with `sample` counted from the file's start, and `cfo_hz` beside `cfo`.

    `step` is the file's samples for each of the core's.
    """
    converted = {}
    for key, value in estimate.items():
        converted[key] = round(value * step) + start if key == "sample" else value
        if key == "cfo" and link and rate:
            converted["cfo_hz"] = None if value is None else value * rate / step / link.fft_size
    return converted
