"""Several recordings, one for each antenna, read as the channels of one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.recording import ReadOptions, Recording, Segment
from ofdmsync_golden.arrays import Real
from ofdmsync_golden.parameters import require

_DOUBLES = Datatype.parse("cf64_le")
_RATE_TOLERANCE = 1e-6  # a text file's rate comes from rounded times


@dataclass(frozen=True)
class SideBySide(Recording):
    """Its `source` only names it: the samples are those of `parts`."""

    parts: tuple[Recording, ...] = ()

    @property
    def pairs_in_file(self) -> int:
        return self.parts[0].pairs

    def blocks(self, start: int, count: int, size: int) -> Iterator[Real]:
        parts = self.parts[self.channel : self.channel + self.antennas]
        scales = [self.datatype.full_scale / part.datatype.full_scale for part in parts]
        readers = (_in_blocks_of(size, part.blocks(start, count, size)) for part in parts)
        for blocks in zip(*readers, strict=True):
            yield np.hstack([block * scale for block, scale in zip(blocks, scales, strict=True)])


def side_by_side(parts: Sequence[Recording], options: ReadOptions) -> Recording:
    """They are taken to begin together, and are cut to the shortest."""
    first = parts[0]
    if len(parts) == 1:
        return first
    rates = [part.rate for part in parts if part.rate]
    require(
        options.rate or not rates or max(rates) / min(rates) - 1 < _RATE_TOLERANCE,
        f"the antennas' rates differ ({_listed(parts, (part.rate for part in parts))}): resample "
        "them to one, or give --rate if a file is mistaken",
    )
    centres = list(dict.fromkeys(part.centre_hz for part in parts if part.centre_hz))
    length = min(part.length for part in parts)
    is_one_type = len({(part.datatype.kind, part.datatype.bits) for part in parts}) == 1
    warnings = [f"{part.source.name}: {text}" for part in parts for text in part.warnings]
    if any(part.length > length for part in parts):
        warnings.append(
            f"the antennas' lengths differ ({_listed(parts, (part.length for part in parts))}): "
            f"the first {length} samples of each are read, which must have begun together"
        )
    if len(centres) > 1:
        listed = _listed(parts, (part.centre_hz for part in parts))
        warnings.append(f"the antennas' centre frequencies differ ({listed}): the first is used")
    if not is_one_type:
        warnings.append("the antennas' sample types differ, so their relative gains may be wrong")
    first_name, *others = dict.fromkeys(part.source.name for part in parts)
    name = " + ".join([first_name, *(PurePath(other).name for other in others)])
    return SideBySide(
        source=replace(first.source, name=name),
        datatype=replace(first.datatype, is_complex=True) if is_one_type else _DOUBLES,
        segments=(Segment(0, length),),
        channels=len(parts),
        rate=next(iter(rates), None),
        centre_hz=next(iter(centres), None),
        warnings=tuple(dict.fromkeys(warnings)),
        label=first.label or str(first.datatype),
        parts=tuple(parts),
    )


def _listed(parts: Sequence[Recording], values: Iterable[float | None]) -> str:
    pairs = zip(parts, values, strict=True)
    return ", ".join(f"{value:.12g} in {part.source.name}" for part, value in pairs if value)


def _in_blocks_of(size: int, blocks: Iterable[Real]) -> Iterator[Real]:
    """Blocks of at most `size` rows, which end wherever a file's segments do, as full ones."""
    held = np.zeros((0, 2), np.int8)
    for block in blocks:
        held = np.concatenate([held, block])
        if len(held) >= size:
            yield held[:size]
            held = held[size:]
    if len(held):
        yield held
