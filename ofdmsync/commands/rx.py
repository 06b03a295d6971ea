"""`rx`: a recording's packets, on 802.11 or a link with a `[frame]`; or its continuous signal."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import chain, tee, zip_longest
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from ofdmsync import progress
from ofdmsync.antennas import config_for_antennas
from ofdmsync.captures import Capture, CaptureLike, Stream, as_capture
from ofdmsync.commands.analyze import write_outputs
from ofdmsync.configs import ConfigLike, LinkLike
from ofdmsync.continuous.receivers import continuous_link, receive_continuous
from ofdmsync.continuous.request import StreamRequest
from ofdmsync.engines import Engine, Runner, choose_engine
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.outputs import FILE_NAMES, Span
from ofdmsync.measuring.radio import Radio
from ofdmsync.packet_cores import packet_config, packet_core
from ofdmsync.packets import ReceivedPacket
from ofdmsync.payloads import open_payloads
from ofdmsync.pcap import check_pcap_path, open_pcap
from ofdmsync.recording_results import Reception
from ofdmsync.results import PACKET_COLUMNS, SpooledList
from ofdmsync.running.hardware import Hardware, described
from ofdmsync.writing.folder import OutputFolder
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.floating.wifi.packet import PacketReader
from ofdmsync_golden.floating.wifi.receiver import receive_packets
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

_START = attrgetter("start_ltf")


@guarding_inputs()
def rx(
    capture: CaptureLike,
    *,
    link: LinkLike | None = None,
    rate: float | None = None,
    antennas: int | None = None,
    engine: Engine | None = None,
    port: PathLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
    pcap: PathLike | None = None,
    data: PathLike | None = None,
    output: PathLike | None = None,
    force: bool = False,
    frequency: float | None = None,
    offset: float | None = None,
    link_rate: float | None = None,
    each: Callable[[Any], object] | None = None,
) -> Reception:
    """Decode the packets of a file, a pipe or an array with `wifi-rx` or `modem-rx`.

    `link` is `wifi`, which is the default, or any link with a `[frame]`. Of 802.11, every format is
    decoded that so many `antennas` can, unless `config` or `parameters` say otherwise or a board
    runs the core. Every channel of a wide recording is decoded, unless `offset` picks one.

    A link with no preamble, as `lte` or `dvbt`, goes to `stream-rx`. The result has no packets,
    but the signal's offsets and what it says of itself, and `each` gets the rows of its table.

    The file `pcap` gets the frames of 802.11 behind radiotap headers, or else the good payloads.
    The file `data` gets the good payloads, as they are or as the lines of a `.hex` file. "-" is
    standard output. `rate`, `antennas`, `engine`, `port`, `config`, `parameters` and `each` are as
    in `estimate`, and the other arguments as in `analyze`.
    """
    hardware = Hardware(port)
    engine, capture = choose_engine(engine, hardware), as_capture(capture, rate, antennas)
    if continuous := continuous_link(link, config):
        request = StreamRequest(
            capture=capture,
            link=continuous,
            engine=engine,
            hardware=hardware,
            config=config,
            parameters=parameters,
            frequency=frequency,
            offset=offset,
            link_rate=link_rate,
            each=each,
        )
        return receive_continuous(request, {"--pcap": pcap, "--data": data, "--output": output})

    entry = packet_core("rx", link, config)
    is_wifi = entry.name == "wifi-rx"
    tune = partial(Downconverter, capture, frequency=frequency, offset=offset, link_rate=link_rate)

    def configure(link: Link | None) -> tuple[Any, tuple[str, ...]]:
        choose = partial(packet_config, entry, config, link)
        return config_for_antennas(
            entry, capture.antennas, choose, config, parameters, every_format=port is None
        )

    if is_wifi or link is None:  # the config gives the link
        chosen, warnings = configure(None)
        ddc = tune("wifi" if is_wifi else chosen.link)
    else:  # the link, at the rate that the recording gives it, goes into the config
        ddc = tune(link)
        chosen, warnings = configure(ddc.link)
    runner = Runner(entry, chosen, engine, hardware)
    require(
        data is None or pcap is None or Path(data).absolute() != Path(pcap).absolute(),
        f"--pcap and --data are both {data}: give each a file of its own",
    )
    if pcap is not None:
        check_pcap_path(Path(pcap))
    folder = None if output is None else OutputFolder(output, FILE_NAMES.values(), force)
    if folder and isinstance(ddc.capture, Stream):
        ddc.capture.keeps = math.inf  # the report measures it afterwards

    with closing(hardware), ExitStack() as stack:
        found = _packets(runner, ddc)
        if pcap is not None:
            found = _passed_to(stack.enter_context(open_pcap(Path(pcap), ddc)), found)
        if data is not None:
            write = stack.enter_context(open_payloads(data, ddc.capture.is_live))
            found = _passed_to(lambda packet: write(packet.payloads), found)
        packets = SpooledList(found, each)
    diagnosis: tuple[str, ...] = ()
    if not _is_any_good(packets):
        sought = "802.11 frame with a good FCS" if is_wifi else f"good packet of {ddc.link}"
        diagnosis = diagnose(ddc.rewound(), sought, may_have_bursts=True)
    extras: dict[str, Any] = {"pcap": pcap and Path(pcap), "data": data and Path(data)}
    if folder:
        rows = ({key: getattr(packet, key) for key in PACKET_COLUMNS} for packet in packets)
        radio, spans = Radio(ddc.rewound()), map(_span, packets)
        title = f"Packets, from {described(hardware.name)}" if engine == "rtl" else "Packets"
        extras |= radio.several | write_outputs(folder, radio, spans, diagnosis, {title: rows})
    return Reception(
        engine=engine,
        hardware=runner.hardware_name,
        rate=ddc.rate,
        link_rate=ddc.link.sample_rate,
        offset_hz=ddc.offset,
        packets=packets,
        diagnosis=diagnosis,
        warnings=(*ddc.warnings, *warnings, *_needing_antennas(packets, capture.antennas)),
        **extras,
    )


def _needing_antennas(packets: Iterable[ReceivedPacket], antennas: int) -> Iterator[str]:
    if antennas == 1 and (count := sum(map(_lacks_only_an_antenna, packets))):
        yield (
            f"{count} packet(s) have two streams, which one antenna cannot separate: "
            "--antennas 2 decodes them, from a recording of two"
        )


def _lacks_only_an_antenna(packet: ReceivedPacket) -> bool:
    others = packet.ldpc, packet.stbc, packet.extension_streams, (packet.width_mhz or 20) > 20
    return packet.streams == 2 and not any(others)


def _passed_to(
    write: Callable[[ReceivedPacket], None], packets: Iterable[ReceivedPacket]
) -> Iterator[ReceivedPacket]:
    for packet in packets:
        write(packet)
        yield packet


def _packets(runner: Runner, ddc: Downconverter) -> Iterator[ReceivedPacket]:
    """Of every channel: by their starts, or from a pipe that goes on, as they end."""
    channels, capture = ddc.channels(partial(_has_a_good_frame, runner)), ddc.capture
    on_board = runner.hardware.port is not None
    if isinstance(capture, Stream) and not capture.has_ended:
        require(
            len(channels) == 1 or not on_board,
            f"the pipe has {len(channels)} channels, and a board takes one at a time: pick one "
            "with --offset, or record to a file first",
        )
        sources = tee(capture.chunks(), len(channels))
        rounds = zip_longest(
            *map(_receive, [runner] * len(channels), channels, sources), fillvalue=[]
        )
        for batches in rounds:
            yield from sorted(chain(*batches), key=_START)
        return
    capture = capture.opening()
    first = progress.track(capture.chunks(), "receiving", capture.length)
    readers = [first, *(capture.chunks() for _ in channels[1:])]
    each = map(_receive, [runner] * len(channels), channels, readers)
    packets: Iterable[Iterable[ReceivedPacket]] = map(chain.from_iterable, each)
    if on_board and len(channels) > 1:  # its one core takes them in turn
        packets = map(SpooledList, packets)
    yield from heapq.merge(*packets, key=_START)


def _has_a_good_frame(runner: Runner, ddc: Downconverter, capture: Capture) -> bool:
    batches = _receive(replace(runner, engine="fixed"), ddc, capture.chunks())
    return _is_any_good(chain.from_iterable(batches))


def _is_any_good(packets: Iterable[ReceivedPacket]) -> bool:
    return any(frame.fcs_ok for packet in packets for frame in packet.frames)


def _receive(
    runner: Runner, ddc: Downconverter, chunks: Iterable[Complex]
) -> Iterator[list[ReceivedPacket]]:
    """The packets that each of the recording's chunks completes."""
    config, baseband = runner.config, ddc.baseband(chunks)
    if not isinstance(config, WifiRxConfig):
        found = runner.batches(baseband, ("psdu", "carriers"))
        return ([ReceivedPacket.of_modem(packet, ddc) for packet in batch] for batch in found)
    if runner.engine == "float":
        batches = ([packet] for packet in receive_packets(config, filter(np.size, baseband)))
    else:
        reader = PacketReader(config)
        batches = (reader.push(outputs) for outputs in runner.outputs(baseband))
    return ([ReceivedPacket.of(packet, ddc) for packet in batch] for batch in batches)


def _span(packet: ReceivedPacket) -> Span:
    label = packet.status.replace("_", " ")
    if packet.status == "ok":
        label = f"{packet.rate_mbps:.3g} Mb/s{'' if packet.fcs_ok else ', bad FCS'}"
    keys = ("cfo_hz", "sfo_ppm", "snr_db", "evm_db", "format", "rate_mbps", "length", "fcs_ok")
    figures = {key: getattr(packet, key) for key in keys}
    return Span(packet.start, packet.end, packet.channel_hz, label, figures)
