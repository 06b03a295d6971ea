"""Ports that move several words on a clock, side by side. The earliest is in lane 0."""

from dataclasses import dataclass, replace

import numpy as np

from ofdmsync_golden.config.ports import Port, Words, split_bursts


@dataclass(frozen=True, kw_only=True)
class _LanePort(Port):
    lane: Port


def lane_prefixes(lanes: int) -> list[str]:
    """What the names of each lane's fields begin with."""
    return [f"lane{n}_" for n in range(lanes)] if lanes > 1 else [""]


def in_lanes(port: Port, lanes: int) -> Port:
    """The port that carries `lanes` words of `port` in each of its own."""
    if lanes == 1:
        return port
    fields = tuple(
        replace(field, name=prefix + field.name)
        for prefix in lane_prefixes(lanes)
        for field in port.fields
    )
    return _LanePort(port.name, fields, f"{port.doc}; {lanes} to a word, lane 0 first", lane=port)


def one_lane(port: Port) -> Port:
    return port.lane if isinstance(port, _LanePort) else port


def side_by_side(port: Port, words: Words) -> Words:
    """Whole bursts of `one_lane(port)`, as words of `port`. Zeros fill each one's final word."""
    if not isinstance(port, _LanePort):
        return words
    lanes = len(port.fields) // len(port.lane.fields)
    filled = port.lane.join(
        part
        for burst in split_bursts(words)[0]
        for part in (burst, np.zeros(-len(burst) % lanes, words.dtype))
    ).reshape(-1, lanes)
    codes = (filled[field.name][:, n] for n in range(lanes) for field in port.lane.fields)
    names = (field.name for field in port.fields)
    return port.words(**dict(zip(names, codes, strict=True)), last=filled["last"].any(axis=1))


def one_by_one(port: Port, words: Words) -> Words:
    """Words of `port`, as words of `one_lane(port)`."""
    if not isinstance(port, _LanePort):
        return words
    prefixes = lane_prefixes(len(port.fields) // len(port.lane.fields))
    codes = {
        field.name: np.stack([words[prefix + field.name] for prefix in prefixes], axis=1)
        for field in port.lane.fields
    }
    is_final = np.equal(prefixes, prefixes[-1])
    return port.lane.words(**codes, last=np.outer(words["last"], is_final))
