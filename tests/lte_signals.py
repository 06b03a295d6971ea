"""LTE downlinks with a MIB, and a cheap radio's recording of them."""

from dataclasses import dataclass

import numpy as np

from ofdmsync import load_link
from ofdmsync_golden.link.impairments import complex_noise, quantise, shift_carrier, shift_sampling
from ofdmsync_golden.link.modulation import random_points
from ofdmsync_golden.link.tail_biting import encode_tail_biting
from ofdmsync_golden.link.waveform import antenna_grids, carrier_gain, modulate
from ofdmsync_golden.standards.lte import frame, pbch
from ofdmsync_golden.standards.lte.mib import Mib
from tests.cellular import URBAN_DELAYS_US, URBAN_POWERS_DB

RATE = 1.92e6
FRAME = 19200


@dataclass(frozen=True, kw_only=True)
class Cell:
    cell_id: int = 301
    duplex: str = "fdd"
    ports: int = 2
    sfn: int = 1021
    """Of the frame that begins at `frame_start`."""
    frame_start: int = 5000
    """In samples at 1.92 MS/s, within the first frame."""
    spare: int = 0
    load: float = 0.5
    """The share of the resource blocks that hold random QPSK."""
    level_db: float = 0
    """The power of one carrier, from all ports together."""
    urban: bool = False
    """A draw of 3GPP's urban channel for each port, in place of one path."""
    uplink_db: float = -np.inf
    """Of noise that fills TDD's uplink subframes, in configuration 1."""

    @property
    def mib(self):
        return Mib(ports=self.ports, n_rb=50, phich="normal 1/2", sfn=self.sfn, spare=self.spare)


def pbch_values(cell_id, mib):
    """What each port sends in one frame, as [port, element]."""
    block = pbch.with_crc(np.unpackbits(np.frombuffer(bytes(mib), np.uint8)), mib.ports)
    bits = encode_tail_biting(pbch.CODE, block).ravel()[pbch.rate_matching()]
    signs = 1 - 2 * (bits ^ pbch.scrambling(cell_id)[mib.sfn % 4])
    values = (signs[0::2] + 1j * signs[1::2]) / np.sqrt(2)
    if mib.ports == 1:
        return values[None]
    partner = np.ravel([-values[1::2].conj(), values[0::2].conj()], order="F")
    if mib.ports == 2:
        return np.array([values, partner]) / np.sqrt(2)
    even = np.arange(len(values)) // 2 % 2 == 0
    return np.array([values * even, values * ~even, partner * even, partner * ~even]) / np.sqrt(2)


def downlink(rng, cell, frames, rate=RATE):
    """Samples [port, time] from the frame before `cell.sfn` on. A carrier has unit power."""
    options = f"cell={cell.cell_id},duplex={cell.duplex},ports={cell.ports}"
    is_tdd = cell.duplex == "tdd"
    link = load_link(f"lte:{options}{',uplink_downlink=1' * is_tdd}", rate)
    grids = [_frame(rng, link, cell, cell.mib.after(n - 1)) for n in range(frames)]
    return modulate(link, np.concatenate(grids, axis=1)) / carrier_gain(link)


def record(rng, cells, frames=8, snr_db=20, cfo_hz=0, ppm=0, dc_db=-np.inf, rate=RATE):
    """The cells in noise. `snr_db` is that of a carrier at 0 dB, and `dc_db` is over one too."""
    scale, length = round(rate / RATE), round(frames * rate / 100)
    total = 0
    for cell in cells:
        sent = _through_channel(rng, cell, downlink(rng, cell, int(frames) + 3, rate), rate)
        if cell.uplink_db > -np.inf:
            is_uplink = np.repeat([kind == "U" for kind in frame.SUBFRAMES[1]], scale * 1920)
            uplink = np.resize(is_uplink, len(sent)) * complex_noise(rng, sent.shape)
            sent += 10 ** (cell.uplink_db / 20) * uplink
        first = scale * (FRAME - cell.frame_start)
        total += 10 ** (cell.level_db / 20) * sent[first : first + length + FRAME // 2]
    total = (shift_sampling(total, ppm) if ppm else total)[:length]
    total = shift_carrier(total, cfo_hz / rate, 1) + 10 ** (dc_db / 20) / np.sqrt(128 * scale)
    return total + 10 ** (-snr_db / 20) * complex_noise(rng, (length,))


def digitised(samples, level_db=-20, bits=16):
    """With an rms of `level_db` in full scales."""
    return quantise(samples * 10 ** (level_db / 20) / np.sqrt(np.mean(abs(samples) ** 2)), bits)


def _frame(rng, link, cell, mib):
    """[port, symbol, FFT bin]. The data come from port 0 alone."""
    blocks = rng.random((10, len(link.carriers) // 12)) < cell.load
    used = np.zeros((140, link.fft_size), bool)
    used[:, link.carriers] = blocks.repeat(14, axis=0).repeat(12, axis=1)
    used &= link.data_mask(140) & frame.downlink_symbols(cell.duplex, 1)[:, None]
    data = used * random_points(rng, "qpsk", used.shape)
    grids = antenna_grids(link, link.pilot_grid(140) + data)
    symbol, carrier = np.nonzero(pbch.pbch_mask(cell.cell_id))
    places = symbol + pbch.PBCH_SYMBOLS[0], frame.middle_carriers(72)[carrier]
    grids[:, *places] = pbch_values(cell.cell_id, mib)
    return grids


def _through_channel(rng, cell, sent, rate):
    """Each port's channel has unit power over the middle of the band."""
    if not cell.urban:
        return np.exp(2j * np.pi * rng.random(len(sent))) @ sent
    megahertz = np.fft.fftfreq(sent.shape[1], 1e6 / rate)
    paths = complex_noise(rng, (len(sent), 9)) * 10 ** (np.array(URBAN_POWERS_DB) / 20)
    responses = paths @ np.exp(-2j * np.pi * np.outer(URBAN_DELAYS_US, megahertz))
    responses /= np.sqrt(np.mean(abs(responses[:, abs(megahertz) < 0.54]) ** 2, axis=1))[:, None]
    return np.fft.ifft(np.sum(np.fft.fft(sent) * responses, axis=0))
