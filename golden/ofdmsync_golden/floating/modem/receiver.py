"""`modem-rx` in floating point: the textbook receiver, for the packets of a link's frame."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.modem.receiver import ModemRxConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.kernels.viterbi import likeliest
from ofdmsync_golden.floating.receiver.equalise import Equalised
from ofdmsync_golden.floating.receiver.ofdm_rx import with_channel_source
from ofdmsync_golden.floating.receiver.textbook import (
    Stages,
    SymbolSource,
    chosen_stages,
    demodulators,
    until_cut,
)
from ofdmsync_golden.floating.receiver.transform import link_symbols
from ofdmsync_golden.link.bits import bits_of, bytes_of, fcs_ok, scrambled
from ofdmsync_golden.link.convolutional import STANDARD_CODE, depuncture
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import soft_bits
from ofdmsync_golden.standards.modem.formats import SCRAMBLER_TAPS, Header
from ofdmsync_golden.standards.modem.packets import Codeword, code_bits_of, layout_of


class DecodedPacket:
    """Reads a burst as far as its header leads. Until it is known to be whole, it counts as cut."""

    def __init__(self, link: Link, burst: SymbolSource) -> None:
        self._link, self._layout, self._burst = link, layout_of(link), burst
        self.status, self.psdu, self._is_cut = Status.SHORT, b"", False
        self.header: Header | None = None
        self.symbols: list[Equalised] = []
        """Those that hold data, the header's too."""
        bits = bits_of(self._decode(self._layout.header, 1))
        if self._is_cut:
            return
        self.header = self._layout.format.read_header(bits, len(self._layout.frame.modes))
        if self.header is None:
            self.status = Status.BAD_HEADER
            return
        self.psdu = self._decode(self._layout.payload(self.header), self._layout.format.amplitude)
        self.status = Status.SHORT if self._is_cut else Status.OK

    @property
    def fields(self) -> dict[str, Any]:
        """Those of the core's `result` that the decoder gives, and its other outputs."""
        header = self.header or Header(0)
        return header._asdict() | {
            "length": self._layout.payload(header).size if self.header else 0,
            "bytes": len(self.psdu),
            "symbols": len(self.symbols),
            "fcs_ok": int(self.status == Status.OK and fcs_ok(self.psdu)),
            "status": self.status,
            "psdu": np.frombuffer(self.psdu, np.uint8).astype(np.int64),
            "carriers": np.concatenate([[], *(symbol.values for symbol in self.symbols)]),
            "carriers_weight": np.concatenate([[], *(symbol.weights for symbol in self.symbols)]),
        }

    def _decode(self, codeword: Codeword, amplitude: float) -> bytes:
        """Its bytes, or as many as have come."""
        mode, symbols = codeword.mode, self._demodulate(codeword)
        each = (soft_bits(mode.modulation, x / amplitude) * power[:, None] for x, power in symbols)
        soft = np.concatenate([[], *(rows.ravel() for rows in each)])
        soft = soft[self._layout.places(codeword)[: len(soft)]][: code_bits_of(mode, codeword.size)]
        bits = (soft > 0).astype(np.uint8)
        if mode.code_rate:
            bits = likeliest(depuncture(soft, mode.code_rate), STANDARD_CODE)
        return bytes_of(scrambled(bits[: len(bits) // 8 * 8], SCRAMBLER_TAPS, codeword.seed))

    def _demodulate(self, codeword: Codeword) -> list[Equalised]:
        modulation = codeword.mode.modulation if self._layout.format.is_padded else None
        frame = link_symbols(self._link, range(codeword.first, codeword.end), modulation)
        symbols = until_cut(self._burst, frame, self._link.spatial == "alamouti")
        self._is_cut = len(symbols) < len(codeword.counts)
        self.symbols += [symbol for symbol in symbols if len(symbol.values)]
        return symbols


def receive_modem(config: ModemRxConfig, chunks: Iterable[Complex]) -> Iterator[dict[str, Any]]:
    """The packets of one recording, which comes as chunks [time] with full scale 1.

    Each is a dict with the fields of the core's `result` in physical units, and its other outputs
    as flat arrays. With several `receive_antennas`, chunks are [antenna, time]. The receiver is a
    textbook one, which takes from `config` only the link, the antennas and the choices of method.
    """
    stages = chosen_stages(
        config.receive_antennas, config.band, config.memory, config.iq_correction
    )
    stages = replace(stages, max_cfo=config.offset_range, first_path_db=config.first_path_db)
    stages = with_channel_source(stages, config.channel, config.taps, config.step_deg)
    return textbook_packets(config.link, chunks, stages)


def textbook_packets(
    link: Link, chunks: Iterable[Complex], stages: Stages
) -> Iterator[dict[str, Any]]:
    for burst in demodulators(link, chunks, layout_of(link).most_symbols, stages):
        fields = DecodedPacket(link, burst).fields
        channel = np.concatenate([[], *map(np.ravel, burst.channels)])
        yield burst.figures | fields | {"trainings": len(burst.channels), "channel": channel}
