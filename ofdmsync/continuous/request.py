"""The arguments of `rx` on a link with no preamble, and the steps that every such link takes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ofdmsync import catalog, progress
from ofdmsync.captures import Capture
from ofdmsync.configs import ConfigLike, LinkLike, choose_config
from ofdmsync.engines import Engine, Runner
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.running.hardware import Hardware
from ofdmsync.stream_symbols import stream_symbols
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.stream_symbol import Guess, StreamSymbol
from ofdmsync_golden.parameters import require

CORE = "stream-rx"


@dataclass(frozen=True, kw_only=True)
class StreamRequest:
    capture: Capture
    link: LinkLike
    """As the user gave it, so that a preset's options can be read."""
    engine: Engine
    hardware: Hardware
    config: ConfigLike | None
    parameters: Mapping[str, Any] | None
    frequency: float | None
    offset: float | None
    link_rate: float | None
    each: Callable[[Any], object] | None
    """Takes each row of the result's table as soon as it is known."""

    def downconverter(self, link: LinkLike, link_rate: float | None = None) -> Downconverter:
        """From the capture to `link`, at the rate that the user gave it or else at `link_rate`."""
        rate = link_rate if self.link_rate is None else self.link_rate
        return Downconverter(self.capture, link, self.frequency, self.offset, rate)

    def core_config(self, link: Link) -> StreamRxConfig:
        """That of `stream-rx` for `link`, with what the user has set."""
        chosen = choose_config(catalog.find(CORE), self.config, link, self.parameters)
        assert isinstance(chosen, StreamRxConfig)
        require(chosen.link == link, "--set link would hide the link from rx: give it by --link")
        return chosen

    def symbols(
        self, ddc: Downconverter, config: StreamRxConfig, guess: Guess | None = None
    ) -> Iterator[StreamSymbol]:
        """Those of the whole capture, which a pipe gives only once.

        A `loadable` core is given the pilots of the downconverter's link, and `guess`.
        """
        runner, capture = (
            Runner(catalog.find(CORE), config, self.engine, self.hardware),
            self.capture,
        )
        length = 0 if capture.is_live else capture.length
        chunks = progress.track(capture.chunks(), "receiving", length)
        return stream_symbols(runner, ddc.baseband(chunks), ddc.link, guess)

    def result_keys(self, ddc: Downconverter, warnings: Iterable[str] = ()) -> dict[str, Any]:
        """What a `Reception` needs beside its `diagnosis`, once the capture has been read."""
        return {
            "engine": self.engine,
            "hardware": self.hardware.name if self.engine == "rtl" else None,
            "rate": ddc.rate,
            "link_rate": ddc.link.sample_rate,
            "offset_hz": ddc.offset,
            "warnings": (*ddc.warnings, *warnings),
        }
