"""`modem-tx`: the transmitter's chain of stages, steered by the link's frame."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from ofdmsync_golden.config.modem import formats
from ofdmsync_golden.config.modem.shared import all_modes
from ofdmsync_golden.config.modem.transmitter import ModemTxConfig
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.parts.playlist import Playlist
from ofdmsync_hdl.parts.scrambler import checksum
from ofdmsync_hdl.parts.stages import FreeRunning, delayed_flag
from ofdmsync_hdl.streams import forward, moves, new_view
from ofdmsync_hdl.transmitter.packets import Controls, PacketTransmitter


class ModemTx(PacketTransmitter[ModemTxConfig]):
    """A packet's bytes in on `payload`; its `samples` out, and then a `result`."""

    def control(self, m: Module, controls: Controls) -> Value:
        packets, plans, ended, codeword = controls
        c, format, itinerary = self.config, self.config.layout.format, self.config.itinerary
        blocks = [block._asdict() for block in (*itinerary.preamble, *itinerary.period)]
        m.submodules.playlist = playlist = Playlist(blocks, loop=len(itinerary.preamble))
        header = new_view(data.StructLayout(dict(format.fields)))
        mode, sending, in_payload = Signal.like(packets.payload.mode), Signal(), Signal()
        m.d.sync += header.check.eq(
            checksum(format.check, header.as_value()[: formats.FIELD_BITS], len(header.check))
        )

        modes, chain = all_modes(c.layout), c.chain
        current = Mux(in_payload, mode, len(modes) - 1)
        constellations = map(chain.constellations.index, c.constellations)
        rates = (chain.code_rates.index(each.code_rate) for each in modes)
        payload_seed = format.payload_seed | header.number if format.payload_seed else 0
        m.d.comb += [
            codeword.literal.eq(Mux(in_payload, 0, header.as_value())),
            codeword.literal_bits.eq(Mux(in_payload, 0, chain.literal_bits)),
            codeword.payload.eq(in_payload),
            codeword.seed.eq(Mux(in_payload, payload_seed, format.header_seed)),
            codeword.code_rate.eq(look_up(rates, current)),
            packets.ready.eq(~sending),
            playlist.restart.eq(~sending),
        ]
        block = playlist.o.payload
        forward(
            m,
            playlist.o,
            plans,
            unless=~sending,
            row=block.row,
            form=block.form,
            constellation=FreeRunning(m).register(look_up(constellations, current)),
            closes=in_payload,
            sparse=in_payload & (not format.is_padded),
        )

        with m.If(moves(packets)):
            packet = packets.payload
            m.d.sync += [sending.eq(1), mode.eq(packet.mode)]
            m.d.sync += header.length.eq(packet.length + format.length_offset)
            if "mode" in format.fields:
                m.d.sync += header.mode.eq(packet.mode)
        finishes = moves(plans) & ended
        with m.If(finishes):
            m.d.sync += [in_payload.eq(~in_payload), sending.eq(~in_payload)]
            m.d.sync += header.number.eq(header.number + in_payload)
        return finishes | delayed_flag(m, moves(packets))
