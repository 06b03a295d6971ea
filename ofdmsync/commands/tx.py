"""`tx`: payloads as packets in a file of samples."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from ofdmsync import progress
from ofdmsync.captures.recording import check_index
from ofdmsync.captures.sample_file import SampleFile
from ofdmsync.configs import ConfigLike, LinkLike
from ofdmsync.engines import Engine, Runner, choose_engine
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.packet_cores import packet_config, packet_core
from ofdmsync.payloads import PayloadsLike, read_payloads
from ofdmsync.results import Result
from ofdmsync.running.hardware import Hardware
from ofdmsync.writing.file import write_errors_as_input_errors
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.transmitter.packets import PacketTransmitterConfig
from ofdmsync_golden.link.bits import FCS_BYTES
from ofdmsync_golden.parameters import require

MAX_SAMPLES = 1 << 30
_USUAL_GAP_SYMBOLS = 4


@dataclass(frozen=True)
class SentPacket:
    start: int
    """The first sample of its preamble."""
    end: int
    length: int
    """Bytes, with the checksum, as `rx` counts them."""
    mode: str
    status: str
    """ok, or overflow if a peak was clipped."""


@dataclass(frozen=True, kw_only=True)
class Transmission(Result):
    packets: Sequence[SentPacket]
    output: Path
    link: str
    rate: float
    samples: int
    antennas: int
    """The file's channels, each of so many `samples`."""
    engine: Engine
    hardware: str | None
    """Where the RTL ran, if it did: "simulator", "simulated board", or a board's device."""
    warnings: tuple[str, ...]


@guarding_inputs()
def tx(
    payloads: PayloadsLike,
    output: PathLike,
    *,
    link: LinkLike | None = None,
    mode: str | None = None,
    gap: int | None = None,
    size: int | None = None,
    format: str | None = None,
    engine: Engine | None = None,
    port: PathLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Transmission:
    """Send payloads with `wifi-tx` or `modem-tx`, which append the checksum, into a file.

    - `payloads`: a pcap file, a `.hex` file with a packet on each line, or a list of `bytes`.
      Any other file, or one run of `bytes`, is cut into packets.
    - `output`: the file of samples, at the link's rate. Its suffix gives its format. Two
      transmit antennas are two channels.
    - `link`: `wifi`, which is the default, or any link with a `[frame]`.
    - `mode`: one of the link's, by default its first. For `wifi`, such as 54, mcs7 or mcs7-short.
    - `gap`: samples between packets. By default it is four symbols, which also go before the
      first and after the last: a receiver learns its DC there.
    - `size`: cut any file into packets of so many bytes; by default 1500, where it must be cut.
    - `format`: a SigMF type name such as "cf32_le", for a raw or SigMF file.
    - `engine`, `port`, `config`, `parameters`: as in `estimate`.
    """
    entry, hardware = packet_core("tx", link, config), Hardware(port)
    chosen = packet_config(entry, config, link, parameters)
    runner, code = (
        Runner(entry, chosen, choose_engine(engine, hardware), hardware),
        chosen.mode_code(mode),
    )
    margin = _USUAL_GAP_SYMBOLS * chosen.link.symbol_length
    gap = margin if gap is None else gap
    check_index("--gap", gap, 0)
    found = read_payloads(payloads, size, chosen.chain.longest[code])
    file, lengths = SampleFile(Path(output), format), list(map(len, found.packets))
    spans = {length: chosen.samples(code, length) for length in set(lengths)}
    total = sum(map(spans.__getitem__, lengths)) + gap * (len(lengths) - 1) + 2 * margin
    require(
        total <= MAX_SAMPLES,
        f"the packets take {total:,} samples, and a file gets at most {MAX_SAMPLES:,}: send fewer, "
        "in a faster --mode or with a shorter --gap",
    )

    packets, end = [], margin - gap
    with closing(hardware), write_errors_as_input_errors(output), TemporaryFile() as scratch:
        shape = (chosen.link.antennas, total) if chosen.link.spatial else (total,)
        samples = np.memmap(scratch, np.complex64, "w+", shape=shape)
        for length, (sent, status) in zip(lengths, _send(runner, found.packets, code), strict=True):
            start, end = end + gap, end + gap + sent.shape[-1]
            samples[..., start:end] = sent
            length += FCS_BYTES * chosen.chain.appends_fcs
            packets.append(
                SentPacket(start, end, length, chosen.mode_names[code], status.name.lower())
            )
        own = chosen.link.sample_rate, chosen.link.carrier_frequency
        path = file.write(samples, *own, map(_annotation, packets))
    clipped = sum(packet.status != "ok" for packet in packets)
    clipping = (
        f"{clipped} of {len(packets)} packets have a clipped peak: raise backoff_db with --set"
    )
    return Transmission(
        packets=packets,
        output=path,
        link=str(chosen.link),
        rate=chosen.link.sample_rate,
        samples=total,
        antennas=len(np.atleast_2d(samples)),
        engine=runner.engine,
        hardware=runner.hardware_name,
        warnings=(*found.warnings, *[clipping] * (clipped > 0)),
    )


def _send(runner: Runner, payloads: Sequence[bytes], mode: int) -> Iterator[tuple[Complex, Status]]:
    config, core = runner.config, None if runner.engine == "float" else runner.core()
    assert isinstance(config, PacketTransmitterConfig)
    assert runner.entry.send
    with progress.task("sending", total=len(payloads)) as advance:
        for count, payload in enumerate(payloads):
            if core is None:
                samples = runner.entry.send(config, payload, mode, count)
                parts = samples.view(float)
                status = Status.OVERFLOW if abs(parts).max() > 1 else Status.OK
                yield parts.clip(-1, 1).view(complex), status
            else:
                words = config.port("payload").bursts(data=list(payload), mode=mode)
                outputs = core.push({"payload": words})
                samples = config.modulator.samples(outputs["samples"])
                yield samples, Status(outputs["result"]["status"][0])
            advance(1)


def _annotation(packet: SentPacket) -> dict[str, Any]:
    span = {"core:sample_start": packet.start, "core:sample_count": packet.end - packet.start}
    return span | {"core:label": f"{packet.mode}, {packet.length} bytes"}
