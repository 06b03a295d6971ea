"""The arguments of `rx` on a link with no preamble, and the steps that every such link takes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ofdmsync import progress
from ofdmsync.captures import Capture
from ofdmsync.configs import ConfigLike, LinkLike
from ofdmsync.engines import Engine
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.running.hardware import Hardware
from ofdmsync_golden.floating.stream.receiver import receive_stream
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.parameters import require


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

    def max_cfo(self, ddc: Downconverter) -> float:
        """The carriers that the receiver searches to each side."""
        return 32 if ddc.link.fft_size >= 2048 else 16

    def symbols(self, ddc: Downconverter) -> Iterator[StreamSymbol]:
        """Those of the whole capture, which a pipe gives only once."""
        require(
            self.engine == "float", f"{ddc.link} is received in float only: give --engine float"
        )
        capture = self.capture
        chunks = progress.track(
            capture.chunks(), "receiving", 0 if capture.is_live else capture.length
        )
        return receive_stream(ddc.link, ddc.baseband(chunks))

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
