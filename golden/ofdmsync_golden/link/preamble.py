"""The fields of a preamble, and what estimators can use in them."""

from dataclasses import dataclass, replace
from hashlib import shake_128
from math import gcd

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.parameters import Parameters, parameter, require

MAX_PREAMBLE_SAMPLES = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Training(Parameters):
    """One field of a preamble: a symbol, continued cyclically over `prefix` and `length`."""

    carriers: tuple[int, ...]
    values: tuple[tuple[complex, ...], ...]
    """For each transmit antenna, a value for each of `carriers`. Data carriers have unit power."""
    prefix: int = parameter(0, "samples before the symbol", low=0, high=MAX_PREAMBLE_SAMPLES)
    length: int
    """Samples from the start of the symbol: the FFT size, unless it is cut or runs on."""
    copies: int = parameter(1, "times that prefix and symbol are sent", low=1, high=1024)

    def check(self) -> None:
        require(self.length >= 1, f"length is {self.length}: it must be at least 1")
        for row in self.values:
            require(
                len(row) == len(self.carriers),
                f"{len(row)} values for {len(self.carriers)} carriers: give one for each",
            )
        require(self.loaded, "a preamble field has no power: give it a value that is not zero")

    @property
    def loaded(self) -> tuple[int, ...]:
        """The carriers on which some antenna sends."""
        columns = zip(self.carriers, zip(*self.values, strict=True), strict=False)
        return tuple(carrier for carrier, values in columns if any(values))

    @property
    def block(self) -> int:
        """Samples in one copy."""
        return self.prefix + self.length

    @property
    def span(self) -> int:
        """Samples in the whole field."""
        return self.copies * self.block

    def spectrum(self, fft_size: int) -> Complex:
        """The values as [antenna, FFT bin]; carrier k is at index k, negative or not."""
        bins = np.zeros((len(self.values), fft_size), complex)
        bins[:, self.carriers] = self.values
        return bins


@dataclass(frozen=True, kw_only=True)
class Repetition:
    """Over `span` samples from `start`, x[n + period] = exp(j 2π turn) x[n]."""

    start: int
    span: int
    period: int
    turn: float
    """In turns, from 0 up to 1. It is 0.5 for two halves on odd carriers."""

    @property
    def repeats(self) -> int:
        """Whole periods, the prefix included."""
        return self.span // self.period

    @property
    def rotation(self) -> complex:
        """exp(j 2π turn), exact for quarter turns."""
        return complex(np.round(np.exp(2j * np.pi * self.turn), 15))


@dataclass(frozen=True, kw_only=True)
class KnownSymbol:
    """A whole training symbol, sent `repeats` times, `lag` samples apart."""

    field: Training
    start: int
    """Its first sample, after its prefix, counted from the start of the burst."""
    repeats: int
    lag: int


def merge_copies(fields: tuple[Training, ...]) -> tuple[Training, ...]:
    """Equal neighbours become one field, so that both spellings give the same link."""
    merged: list[Training] = []
    for field in fields:
        if merged and replace(merged[-1], copies=field.copies) == field:
            merged[-1] = replace(field, copies=merged[-1].copies + field.copies)
        else:
            merged.append(field)
    return tuple(merged)


def repetition_in(field: Training, fft_size: int, start: int = 0) -> Repetition | None:
    """The shortest period that the field holds at least twice."""
    first, *others = field.loaded
    comb = gcd(fft_size, *(carrier - first for carrier in others))
    period, residue = fft_size // comb, first % comb
    if field.block >= 2 * period:
        seamless = all(carrier * field.block % fft_size == 0 for carrier in field.loaded)
        span = field.span if seamless else field.block
        return Repetition(start=start, span=span, period=period, turn=residue / comb)
    if field.copies > 1:
        return Repetition(start=start, span=field.span, period=field.block, turn=0.0)
    return None


def known_symbol_in(field: Training, fft_size: int, start: int = 0) -> KnownSymbol | None:
    """The field's symbol, unless the field cuts it short."""
    whole = field.length // fft_size
    if whole == 0:
        return None
    repeats, lag = (whole, fft_size) if whole > 1 else (field.copies, field.block)
    return KnownSymbol(field=field, start=start + field.prefix, repeats=repeats, lag=lag)


def zadoff_chu(root: int, length: int) -> Complex:
    """exp(-jπ root n (n + length mod 2) / length) for n = 0 .. length - 1."""
    require(
        gcd(root, length) == 1,
        f"the Zadoff-Chu root {root} shares a factor with the length {length}: choose another",
    )
    n = np.arange(length)
    half_turns = root % (2 * length) * n * (n + length % 2) % (2 * length)
    return np.exp(-1j * np.pi * half_turns / length)


def pseudo_random(seed: int, length: int, bits: int) -> Complex:
    """±1 for one bit, ±1 and ±j for two: the low bits of each byte of SHAKE128(the seed's digits).

    A standard hash gives the same values in every language and release, and unlike a shift register
    it has no seeds that start with a long run or that only shift each other.
    """
    stream = np.frombuffer(shake_128(str(seed).encode()).digest(length), np.uint8)
    return np.array([1, 1j, -1, complex(0, -1)])[(stream << (2 - bits)) & 3]
