"""`rx`: the 802.11 packets of a recording."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ofdmsync import catalog
from ofdmsync.captures import Capture, as_capture
from ofdmsync.commands.analyze import RecordingResult, write_outputs
from ofdmsync.configs import ConfigLike, choose_config
from ofdmsync.engines import Engine, Runner
from ofdmsync.files import PathLike
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.figures import Measurement
from ofdmsync.measuring.outputs import Span, output_folder
from ofdmsync.packets import COLUMNS, ReceivedPacket
from ofdmsync.pcap import check_pcap_path, write_pcap
from ofdmsync.results import SpooledList
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.floating.wifi.packet import Packet, PacketReader
from ofdmsync_golden.floating.wifi.receiver import receive_packets


@dataclass(frozen=True, kw_only=True)
class Reception(RecordingResult):
    engine: Engine
    packets: Sequence[ReceivedPacket]
    pcap: Path | None = None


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
    """Decode the 802.11 packets of a file, or of what `open_capture` made of one, with `wifi-rx`.

    The file `pcap` gets the frames, behind radiotap headers. `engine`, `config` and `parameters`
    are as in `estimate`, and the last four arguments as in `analyze`.
    """
    entry = catalog.find("wifi-rx")
    runner = Runner(entry, choose_config(entry, config, None, parameters), engine)
    ddc = Downconverter(as_capture(capture), "wifi", frequency, offset, link_rate)
    if pcap is not None:
        check_pcap_path(Path(pcap))
    folder = None if output is None else output_folder(output)

    found = _receive(runner, ddc.chunks("receiving"))
    packets = SpooledList(ReceivedPacket.of(packet, ddc) for packet in found)
    diagnosis: tuple[str, ...] = ()
    if not any(frame.fcs_ok for packet in packets for frame in packet.frames):
        diagnosis = diagnose(ddc, "802.11 frame with a good FCS", may_have_bursts=True)
    files: dict[str, Any] = {}
    if pcap is not None:
        files["pcap"] = write_pcap(Path(pcap), packets, ddc)
    if folder:
        rows = ({key: getattr(packet, key) for key in COLUMNS} for packet in packets)
        measured, spans = Measurement(ddc), map(_span, packets)
        files |= write_outputs(folder, measured, spans, diagnosis, {"Packets": rows})
    return Reception(
        engine=engine,
        rate=ddc.rate,
        link_rate=ddc.link.sample_rate,
        offset_hz=ddc.offset,
        packets=packets,
        diagnosis=diagnosis,
        warnings=tuple(ddc.warnings),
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
