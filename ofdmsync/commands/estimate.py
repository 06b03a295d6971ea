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
from ofdmsync.captures import Capture, CaptureLike, as_capture
from ofdmsync.catalog.entry import Estimate, OnStream
from ofdmsync.configs import ConfigLike, LinkLike
from ofdmsync.engines import Engine, Runner, choose_engine, is_usable
from ofdmsync.estimating.chains import Chain, Request, chain_for
from ofdmsync.estimating.rates import unchanged_rate
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.results import MERGED, Result, Row, SpooledList
from ofdmsync.running.hardware import Hardware
from ofdmsync.writing.estimates import write_estimates
from ofdmsync.writing.file import check_output, is_pipe_or_device
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require, suggest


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
    - `behind`, `behind_parameters`: a front end and its parameters. "acquire" finds the bursts for
      a burst core; without it, the recording is taken as bursts with no gap between them.
      "stream-rx" locks to a continuous link, and gives the core blocks of its symbols.
    - `config`, `link`, `parameters`: change the core's reference config, in that order: a config
      or its file; a `Link`, a preset's name or a file; and single parameters by name.
    - `outputs`: ports whose words each estimate also holds. A burst core gives them all anyway.
    - `output`: an `.npz` file for the estimates.
    - `each`: is called with each estimate as soon as that is known.
    """
    require(behind or not behind_parameters, "--behind-set needs --behind: name a front end")
    entry, front = bursts.find_cores(core, behind)
    capture, hardware = as_capture(capture, rate, antennas), Hardware(port)
    engine = choose_engine(engine, hardware)
    request = Request(entry, capture, engine, hardware, link, config, parameters or {})
    chain = chain_for(request, front, behind_parameters or {})
    runner, ddc = chain.runner, chain.resampler
    chosen, used_link = runner.config, getattr(runner.config, "link", None)
    ports = _ports(runner, outputs or ())
    rate, warnings = (ddc.rate, []) if ddc else unchanged_rate(capture, used_link)
    in_file_units = partial(_in_file_units, chain, used_link, rate)

    chunks = progress.track(capture.chunks(), f"running {core}", capture.length)
    found = chain.estimates(ddc.baseband(chunks) if ddc else chunks, ports)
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
    diagnosis = (
        () if estimates else chain.diagnosis() or _diagnosis(capture.opening(), used_link, rate)
    )
    where = runner.hardware_name
    whole = {"core": core, "engine": engine, "rate": rate} | ({"hardware": where} if where else {})
    stored = None if output is None else write_estimates(output, estimates, whole | summary)
    all_warnings = (*(ddc or capture).warnings, *chain.warnings, *warnings)
    return Estimation(
        core, engine, rate, estimates, all_warnings, summary, diagnosis, stored, where
    )


def _ports(runner: Runner, outputs: str | Sequence[str]) -> list[str]:
    names = [name.strip() for name in (outputs.split(",") if isinstance(outputs, str) else outputs)]
    known = ["result", *runner.data_ports]
    for name in names:
        require(
            name in known, f"{runner.entry.name} has no output {name!r}: {suggest(name, known)}"
        )
    require(
        not ("aligned" in names and bursts.gives_symbols(runner.entry)),
        "`aligned` runs on while there is no lock, so it belongs to no estimate: leave it out of "
        "--outputs, or feed it to a core with --behind",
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


def _in_file_units(
    chain: Chain, link: Link | None, rate: float | None, estimate: Estimate, start: int
) -> Estimate:
    """The estimate with `sample` counted from the file's start, and `cfo_hz` beside `cfo`."""
    step, converted = chain.resampler.step if chain.resampler else 1, dict[str, Any]()
    for key, value in estimate.items():
        converted[key] = value
        if key in ("sample", "symbol_sample"):
            converted[key] = start + (value * step if chain.is_continuous else round(value * step))
        if key == "cfo" and link and rate:
            converted["cfo_hz"] = None if value is None else value * rate / step / link.fft_size
    return converted
