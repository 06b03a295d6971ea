"""What a receiver chooses for its chain of stages, and what the options left open come to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.config.receiver.combiner import Scheme
from ofdmsync_golden.config.receiver.equalise import is_square
from ofdmsync_golden.config.receiver.frame import FrameFormat
from ofdmsync_golden.config.receiver.framer import Training
from ofdmsync_golden.config.receiver.options import ReceiverOptions
from ofdmsync_golden.config.sync.dc import MEMORY_BITS
from ofdmsync_golden.config.sync.synchroniser import SynchroniserConfig
from ofdmsync_golden.design.preambles import resolves_taps
from ofdmsync_golden.design.smoothers import DelayPrior
from ofdmsync_golden.link.diversity import require_separable
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.preamble import KnownSymbol
from ofdmsync_golden.link.training_blocks import repeated_block
from ofdmsync_golden.parameters import require

ChannelSource = Literal["preamble", "pilots", "joint-fast"]
DcSource = Literal["auto", "preamble", "slow"]
PhaseSource = Literal["pilots", "phase-track"]


@dataclass(frozen=True, kw_only=True)
class ChainChoices(ReceiverOptions):
    link: Link
    frame: FrameFormat
    most_symbols: int
    """After the preamble. A burst is cut there."""
    usual_symbols: int = 1
    channel: ChannelSource = "preamble"
    phase: PhaseSource = "pilots"
    max_cfo: float | None = None
    first_path_db: float | None = None
    dc: DcSource = "auto"
    dc_memory_bits: int = MEMORY_BITS
    least_coherence: float = SynchroniserConfig.coherence_threshold
    """Of the preamble's copies, for a burst to count."""
    holdoff: int = 0
    """Samples after a preamble in which a burst may send a repeated field again."""
    prompt: bool = False
    """Built to answer soon: bursts may overlap, and the filters are real, which halves them."""
    smoother_share: float = 6
    """Clocks for each sample of a symbol that a training's filter may take."""
    clocks_per_sample: int | None = None
    """None: as few as a symbol needs."""
    least_clocks: int = 0
    """For each sample, if the frame controller needs more than the chain."""
    controller_clocks: int = 0
    """The most that the frame controller delays one burst by."""
    spatial: tuple[Scheme, ...] = ()
    """What plans may ask for, if the frame has a second stream."""
    centres: bool = False
    """Whether the mean delay of each later training is taken out for smoothing."""

    def check(self) -> None:
        link, size, frame = self.link, self.link.fft_size, self.frame
        self._check_antennas()
        require(
            16 <= size <= 4096 and size.bit_count() == 1,
            f"{link} has an FFT of {size} points: use a power of two from 16 to 4096",
        )
        require(frame.data.any(), f"{link} has no data carriers: use fewer pilots")
        require(
            self._advance < frame.guards[0],
            f"FFT windows start {self._advance} samples early, and {link} has a prefix of "
            f"{frame.guards[0]}: lengthen the prefix, or lower advance",
        )
        require(
            self._taps <= size // 2 + 1,
            f"a channel of {self._taps} taps leaves nothing to smooth on {link}: "
            f"set taps to at most {size // 2}",
        )
        if self.channel == "pilots":
            observed = frame.ascending(frame.known[frame.trainings :] != 0)
            require(
                len(observed) * size >= len(frame.carriers) * (self._taps - 1)
                and np.all(frame.known[0, observed]),
                f"the pilots of {link} cannot give a channel of {self._taps} taps: they must "
                f"visit one carrier in {size // self._taps}, within the known symbol's; "
                "lower taps, or set channel=preamble",
            )
        require(
            self._training_start <= self._known.start,
            f"the two halves that joint-fast needs come after the known symbol of {link}: "
            "set channel=preamble",
        )
        require(
            self.phase == "pilots" or frame.modulations,
            f"phase-track decides the data, and {link} names no modulation: set modulation",
        )

    def _check_antennas(self) -> None:
        link, antennas = self.link, self.receive_antennas
        require(
            link.antennas == 1 or link.spatial,
            f"{link} has {link.antennas} antennas, and does not say how its data use them: give it "
            'two, and spatial = "alamouti" or "streams"',
        )
        assert bool(self.spatial) == (self.frame.second is not None), "one needs the other"
        require_separable(2 if "streams" in self.spatial else 1, antennas)
        require(
            (antennas == 1 and not self.spatial)
            or (self.channel != "joint-fast" and self.phase == "pilots"),
            "joint-fast and phase-track work on one antenna at each end: set channel=preamble and "
            "phase=pilots",
        )
        require(
            not self.spatial or self.channel == "preamble",
            "pilots do not tell the gains of two transmit antennas apart: set channel=preamble",
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        misplaced = (
            f"first_tap and taps describe paths from {self._prior.first:g} to {self._prior.last:g} "
            "samples, and timing puts one at 0, so that filter is of no use: move first_tap"
        )
        sparse = (
            f"the known symbol of {self.link} cannot tell {self._taps} taps of two antennas apart: "
            f"lower taps, or use a preamble that can, as with optimise_taps = {self._taps}"
        )
        is_placed = self._prior.first <= 0 <= self._prior.last
        is_sparse = self.frame.trains_jointly and not resolves_taps(self.link, self._taps)
        few = f"{self.link} has too few pilots to track phase and timing: keep bursts short"
        has_few = self.frame.most_pilots < 2
        return *[misplaced] * (not is_placed), *[sparse] * is_sparse, *[few] * has_few

    @property
    def _known(self) -> KnownSymbol:
        assert self.link.known_symbol
        return self.link.known_symbol

    @property
    def _advance(self) -> int:
        derived = min(max(self.link.prefix // 8, 4), self.link.prefix // 2)
        return derived if self.advance is None else self.advance

    @property
    def _taps(self) -> int:
        most = self.link.fft_size // (2 << self.frame.trains_jointly)
        return (self.taps or min(self.link.prefix, most)) | 1

    @property
    def _prior(self) -> DelayPrior:
        first = -self._advance if self.first_tap is None else self.first_tap
        last = first + self._taps - 1
        if self.prompt:
            first, last = min(first, -last), max(last, -first)
        return DelayPrior(first, last, self.taper or np.inf)

    @property
    def _band(self) -> int:
        lobe = self.link.fft_size / self._taps
        for_one = int(np.clip(2 ** np.round(np.log2(2 * lobe)), 8, 16))
        return self.band or for_one << self.frame.trains_jointly

    @property
    def _decides(self) -> bool:
        return bool(self.frame.modulations) and all(map(is_square, self.frame.modulations))

    @property
    def _training_start(self) -> int:
        return (
            repeated_block(self.link).start if self.channel == "joint-fast" else self._known.start
        )

    @cached_property
    def _training(self) -> Training:
        choose = Training.on_halves if self.channel == "joint-fast" else Training.on_known_symbol
        return choose(self.link, self._advance)

    @property
    def _holdoff(self) -> int:
        """Several antennas accept weaker bursts, and a shared known symbol may itself repeat."""
        has_several = self.receive_antennas > 1 or self.frame.trains_jointly
        return max(self.holdoff, self.link.preamble_length * has_several)
