"""`modem-rx`, bit for bit."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ofdmsync_golden.config.modem.receiver import ModemRxConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.receiver.frame import Plan
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.kernels.viterbi import decode_codeword
from ofdmsync_golden.fixed.receiver.packets import PacketReceiverModel
from ofdmsync_golden.fixed.receiver.process import Waiting
from ofdmsync_golden.fixed.receiver.soft_bits import soft_bits
from ofdmsync_golden.link.bits import bits_of, bytes_of, fcs_ok, scrambled
from ofdmsync_golden.standards.modem.formats import SCRAMBLER_TAPS
from ofdmsync_golden.standards.modem.packets import Codeword, code_bits_of

_MODULATION = Plan._fields.index("modulation")


@dataclass
class _Verdict:
    """What is known of a packet. Until it is known to be whole, it counts as cut."""

    codes: dict[str, int] = field(default_factory=lambda: {"status": Status.SHORT, "symbols": 0})
    carriers: list[Words] = field(default_factory=list)
    psdu: bytes = b""


class ModemRxModel(PacketReceiverModel[ModemRxConfig]):
    def __init__(self, config: ModemRxConfig) -> None:
        super().__init__(config)
        self._period = np.array(config.decoder.period)

    def decode(self, head: Mapping[str, int]) -> Waiting[_Verdict]:
        layout, verdict = self.config.layout, _Verdict()
        data = yield from self._codeword(layout.header, head, verdict)
        if self.chain.cut:
            return verdict
        header = layout.format.read_header(bits_of(data), len(layout.frame.modes))
        if header is None:
            verdict.codes["status"] = Status.BAD_HEADER
            return verdict
        payload = layout.payload(header)
        verdict.psdu = yield from self._codeword(payload, head, verdict)
        verdict.codes |= header._asdict() | {"length": payload.size, "bytes": len(verdict.psdu)}
        if not self.chain.cut:
            verdict.codes |= {"status": Status.OK, "fcs_ok": fcs_ok(verdict.psdu)}
        return verdict

    def _codeword(
        self, codeword: Codeword, head: Mapping[str, int], verdict: _Verdict
    ) -> Waiting[bytes]:
        """Its bytes, or as many as have come."""
        c, mode = self.config.decoder, codeword.mode
        plans = self._period.take(range(codeword.first, codeword.end), axis=0, mode="wrap")
        plans[:, _MODULATION] = c.decided(mode)
        while not self.chain.can_follow(plans):
            yield
        carriers = self.chain.follow(plans)
        if not len(carriers):
            return b""
        verdict.carriers.append(carriers)
        verdict.codes["symbols"] += int(carriers["last"].sum())

        soft = soft_bits(c.soft_bits, carriers, mode.modulation, head, uncoded=not mode.code_rate)
        soft = soft[:, c.soft_bits.demapper.lanes(mode.modulation)].ravel()
        soft = soft[c.layout.places(codeword)[: len(soft)]][: code_bits_of(mode, codeword.size)]
        soft = np.pad(soft, (0, self.chain.cut))  # an erased bit carries the `last`
        bits = (soft > 0).astype(np.uint8)
        if mode.code_rate:
            rate = c.viterbi.puncturing.index(mode.code_rate)
            bits = bits_of(decode_codeword(c.viterbi, soft, rate))
        return bytes_of(scrambled(np.pad(bits, (0, -len(bits) % 8)), SCRAMBLER_TAPS, codeword.seed))
