"""`rx`: the 802.11 packets of a recording."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ofdmsync import catalog
from ofdmsync.captures import Capture, open_capture
from ofdmsync.configs import ConfigLike, choose_config
from ofdmsync.engines import Engine, Runner
from ofdmsync.files import PathLike
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.measurement import Measurement
from ofdmsync.measuring.outputs import Span, output_folder
from ofdmsync.measuring.tuner import Tuner
from ofdmsync.packets import COLUMNS, ReceivedPacket
from ofdmsync.pcap import check_pcap_path, write_pcap
from ofdmsync.results import Spool
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.floating.wifi.packet import Packet, PacketReader
from ofdmsync_golden.floating.wifi.receiver import receive_packets


@dataclass(frozen=True, kw_only=True)
class Reception:
    engine: Engine
    rate: float
    """Of the file, whose samples every position counts."""
    link_rate: float
    offset_hz: float
    """The channel's nominal place from the radio's centre. `cfo_hz` counts from there."""
    packets: Sequence[ReceivedPacket]
    diagnosis: tuple[str, ...]
    """What was seen, if no frame had a good FCS."""
    warnings: tuple[str, ...]
    pcap: Path | None = None
    report: Path | None = None
    annotations: Path | None = None
    channels: Path | None = None


def rx(
    capture: Capture | PathLike,
    *,
    engine: Engine = "fixed",
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
    pcap: PathLike | None = None,
    output: PathLike | None = None,
    frequency: float | None = None,
    offset: float | None = None,
    link_rate: float | None = None,
) -> Reception:
    """Decode a file, or what `open_capture` made of one, with the core `wifi-rx`.

    `pcap` gets the frames, behind radiotap headers. The last four arguments are as in `analyze`.
    """
    entry = catalog.find("wifi-rx")
    runner = Runner(entry, choose_config(entry, config, None, parameters), engine)
    if not isinstance(capture, Capture):
        capture = open_capture(capture)
    tuner = Tuner(capture, "wifi", frequency, offset, link_rate)
    if pcap is not None:
        check_pcap_path(Path(pcap))
    folder = None if output is None else output_folder(output)

    found = _receive(runner, tuner.chunks("receiving"))
    packets = Spool(ReceivedPacket.of(packet, tuner) for packet in found)
    is_heard = any(frame.fcs_ok for packet in packets for frame in packet.frames)
    diagnosis = (
        () if is_heard else diagnose(tuner, "802.11 frame with a good FCS", may_have_bursts=True)
    )
    files: dict[str, Any] = {}
    if pcap is not None:
        files["pcap"] = write_pcap(Path(pcap), packets, tuner)
    if folder:
        rows = ({key: getattr(packet, key) for key in COLUMNS} for packet in packets)
        files |= Measurement(tuner).write(folder, map(_span, packets), diagnosis, {"Packets": rows})
    return Reception(
        engine=engine,
        rate=tuner.rate,
        link_rate=tuner.link.sample_rate,
        offset_hz=tuner.offset,
        packets=packets,
        diagnosis=diagnosis,
        warnings=tuple(tuner.warnings),
        **files,
    )


def _receive(runner: Runner, chunks: Iterable[Complex]) -> Iterator[Packet]:
    assert isinstance(runner.config, WifiRxConfig)
    if runner.engine == "float":
        yield from receive_packets(runner.config, chunks)
        return
    reader = PacketReader(runner.config)
    for outputs in runner.outputs(chunks):
        yield from reader.push(outputs)


def _span(packet: ReceivedPacket) -> Span:
    label = packet.status.replace("_", " ")
    if packet.status == "ok":
        label = f"{packet.rate_mbps:.3g} Mb/s{'' if packet.fcs_ok else ', bad FCS'}"
    keys = ("cfo_hz", "sfo_ppm", "snr_db", "evm_db", "format", "rate_mbps", "length", "fcs_ok")
    return packet.start, packet.end, label, {key: getattr(packet, key) for key in keys}
