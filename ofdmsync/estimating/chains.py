"""The ways from a recording to a core: whole, burst by burst, or in blocks of locked symbols."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ofdmsync import bursts
from ofdmsync.antennas import config_for_antennas
from ofdmsync.captures import Capture
from ofdmsync.catalog.entry import Entry, Estimate, OnBursts, OnStream
from ofdmsync.configs import ConfigLike, LinkLike, choose_config
from ofdmsync.continuous.search import cause_of_no_lock
from ofdmsync.engines import Engine, Runner
from ofdmsync.estimating.rates import continuous_link, resampler, resampler_if_needed
from ofdmsync.estimating.symbol_blocks import first_antenna, on_symbols
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.running.hardware import Hardware
from ofdmsync.stream_symbols import stream_symbols
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.errors import SampleRateError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.presets import preset_name

Parameters = Mapping[str, Any]

_WINDOW_ERROR = 4
"""In samples."""


@dataclass(frozen=True)
class Request:
    """The arguments of `estimate` that concern the core itself."""

    entry: Entry[Any]
    capture: Capture
    engine: Engine
    hardware: Hardware
    link: LinkLike | None
    config: ConfigLike | None
    parameters: Parameters

    def runner(self) -> tuple[Runner, tuple[str, ...]]:
        """The core, and warnings."""
        antennas = self.capture.antennas
        every_format = antennas > 1 and self.hardware.port is None
        choices = self._config_at_rate, self.config, self.parameters
        chosen, unmet = config_for_antennas(
            self.entry, antennas, *choices, every_format=every_format
        )
        return Runner(self.entry, chosen, self.engine, self.hardware), unmet

    def ahead(self, front: Entry[Any], config: Any) -> Runner:
        """A board holds one core, so there the front end is its bit-true model."""
        return Runner(front, config, self.engine if self.hardware.port is None else "fixed")

    def with_defaults(self, defaults: Parameters) -> "Request":
        return replace(self, parameters={**defaults, **self.parameters})

    @property
    def resamples(self) -> bool:
        return isinstance(self.entry.capture, OnStream) and self.entry.capture.resamples

    def _config_at_rate(self, parameters: Parameters) -> Any:
        """With a preset sized for the recording's rate, or for that to resample it to."""
        choose = partial(choose_config, self.entry, self.config, self.link, parameters)
        try:
            return choose(self.capture.rate)
        except SampleRateError as error:
            if not self.resamples:
                raise
            return choose(error.nearest)


@dataclass(frozen=True)
class Chain:
    runner: Runner
    """The core whose estimates are given."""
    estimates: Callable[[Iterable[Complex], Sequence[str]], Iterator[Estimate]]
    """From (samples at the link's rate, the outputs that were asked for)."""
    warnings: Sequence[str]
    resampler: Downconverter | None = None
    is_continuous: bool = False
    """Its `sample` then has a fraction."""
    diagnosis: Callable[[], tuple[str, ...]] = field(default=tuple)
    """Why there was no estimate, if it can tell."""


def chain_for(request: Request, front: Entry[Any] | None, front_parameters: Parameters) -> Chain:
    entry = request.entry
    if bursts.gives_symbols(entry):
        return _continuous(request)
    if front and bursts.gives_symbols(front):
        return _behind_symbols(request, front, front_parameters)
    if front:
        return _behind_bursts(request, front, front_parameters)
    runner, warnings = request.runner()
    if isinstance(entry.capture, OnBursts):
        length = entry.capture.length(runner.config)
        return Chain(runner, lambda x, _: bursts.back_to_back(x, length, runner), warnings)
    link, ddc = getattr(runner.config, "link", None), None
    if request.resamples and link and link != entry.reference.link:
        ddc = resampler_if_needed(request.capture, link, is_named=bool(preset_name(request.link)))
    return Chain(runner, runner.on_stream, warnings, ddc)


def _behind_bursts(request: Request, front: Entry[Any], parameters: Parameters) -> Chain:
    form = request.entry.capture
    assert isinstance(form, OnBursts)
    if request.config is None:
        link = request.link or front.reference.link
        request = replace(request, link=link).with_defaults(form.behind)
    runner, warnings = request.runner()
    ahead = request.ahead(front, bursts.front_config(front, form, runner.config, parameters))
    return Chain(runner, lambda x, _: bursts.behind_front_end(x, ahead, runner), warnings)


def _continuous(request: Request) -> Chain:
    request, link = _with_link(request, request.entry)
    runner, _ = request.runner()
    config, ddc = runner.config, resampler(request.capture, link)
    assert isinstance(config, StreamRxConfig)
    diagnosis = partial(_no_lock, ddc, config)
    return Chain(runner, runner.on_stream, config.warnings, ddc, True, diagnosis)


def _behind_symbols(request: Request, front: Entry[Any], parameters: Parameters) -> Chain:
    form, takes_samples = request.entry.symbols, isinstance(request.entry.capture, OnBursts)
    assert form
    require("link" not in parameters, "both cores take one link: give it by --link")
    request, link = _with_link(request, front)
    front_config = choose_config(front, None, link, {**parameters, "aligned": takes_samples})
    assert isinstance(front_config, StreamRxConfig)
    request = replace(request, link=(own_link := first_antenna(link)))
    if request.config is None:
        span = _span(front_config)
        request = request.with_defaults(form.defaults(own_link, span, request.parameters))
    runner, _ = request.runner()
    ddc, config = resampler(request.capture, link), runner.config
    locked = 0

    def symbols(chunks: Iterable[Complex]) -> Iterator[StreamSymbol]:
        nonlocal locked
        for symbol in stream_symbols(request.ahead(front, front_config), chunks):
            locked += 1
            yield symbol

    def diagnosis() -> tuple[str, ...]:
        if not locked:
            return _no_lock(ddc, front_config)
        return (
            f"{front.name} gave {locked} symbols, but no {form.symbols(config)} in a row from a "
            "place where a block can begin: record for longer, or lower `symbols` with --set.",
        )

    warnings = *front_config.warnings, *config.warnings, *form.warnings(config)
    return Chain(
        runner, lambda x, _: on_symbols(symbols(x), runner, link), warnings, ddc, True, diagnosis
    )


def _span(config: StreamRxConfig) -> int:
    """The delays that a core must allow for: the longest channel, and the window's error."""
    resolved = 2 * config.profile.margin * config.profile.step
    return config.format.scattered.span + min(2 * _WINDOW_ERROR, resolved)


def _with_link(request: Request, receiver: Entry[Any]) -> tuple[Request, Link]:
    """The request with its link as a `Link`: the user's, the config's, or the receiver's own."""
    parameters, rate = dict(request.parameters), request.capture.rate
    named = parameters.pop("link", None) or request.link
    if named is None and request.config is not None:
        named = choose_config(request.entry, request.config, None, parameters).chosen()["link"]
    link = continuous_link(named or receiver.reference.link.name, rate)
    require(
        link.pilots or preset_name(link.name) != "lte",
        "the pilots of LTE depend on the cell: find it with `ofdmsync rx CAPTURE --link lte`, and "
        "name it, as in --link lte:cell=360,duplex=fdd,ports=2",
    )
    return replace(request, link=link, parameters=parameters), link


def _no_lock(ddc: Downconverter, config: StreamRxConfig) -> tuple[str, ...]:
    cause = cause_of_no_lock(ddc, config.format.max_cfo, can_tune=False)
    causes = [cause] if cause else []
    return diagnose(ddc.rewound(), f"signal of {config.link}", can_tune=False, causes=causes)
