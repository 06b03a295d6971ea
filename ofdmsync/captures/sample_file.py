"""Writing samples in the format that a file's suffix names, as `open_capture` reads it."""

import tarfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

import numpy as np
from scipy.io import savemat, wavfile

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.raw import datatype_of_suffix
from ofdmsync.captures.sigmf import DATA, META, write_sigmf
from ofdmsync.writing.file import check_output, open_atomically
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.ports import antenna_prefixes
from ofdmsync_golden.parameters import require

_ARCHIVE = ".sigmf"
_SIGMF_TYPE = "ci16_le"


def _wav(file: IO[bytes], samples: Complex, rate: float) -> None:
    require(1 <= rate < 2**30, f"a WAV file cannot hold a rate of {rate:g}: write SigMF")
    codes = b"".join(Datatype.parse("ci16_le").encode(samples))
    wavfile.write(file, round(rate), np.frombuffer(codes, "<i2").reshape(samples.shape[-1], -1))


def _text(file: IO[bytes], samples: Complex, rate: float) -> None:
    rows = np.ascontiguousarray(np.atleast_2d(samples).T)
    header = ",".join(f"{tx}i,{tx}q" for tx in antenna_prefixes(rows.shape[1], "tx"))
    np.savetxt(file, rows.view(np.float32), "%.9g", ",", header=header, comments="")


_CONTAINERS: dict[str, Callable[[IO[bytes], Complex, float], object]] = {
    ".wav": _wav,
    ".npy": lambda file, samples, _: np.save(file, samples),
    ".npz": lambda file, samples, _: np.savez(file, samples=samples),
    ".mat": lambda file, samples, _: savemat(file, {"samples": samples}),
    ".csv": _text,
    ".txt": _text,
}


@dataclass(frozen=True)
class SampleFile:
    """Made before the work, so that a name or a format that will not do is refused at once."""

    path: Path
    format: str | None = None

    def __post_init__(self) -> None:
        is_sigmf = self._suffix in (META, DATA, _ARCHIVE)
        require(
            is_sigmf
            or self._suffix in _CONTAINERS
            or self.format
            or datatype_of_suffix(self.path.name),
            f"the name {self.path} does not say how to store samples: end it with {META}, .cs16, "
            f".cf32, .cs8, {', '.join(_CONTAINERS)}, or give --format, such as ci16_le",
        )
        require(
            not (self.format and self._suffix in _CONTAINERS),
            f"a {self._suffix} file has a sample type of its own: leave out --format",
        )
        require(
            self._datatype.is_complex and self._datatype.bits != 24,
            f"--format is {self.format}: give a complex type, such as ci16_le or cf32_le",
        )
        for path in (
            map(self.path.with_suffix, (META, DATA))
            if self._suffix in (META, DATA)
            else [self.path]
        ):
            check_output(path)

    def write(
        self, samples: Complex, rate: float, frequency: float | None, annotations: Iterable[dict]
    ) -> Path:
        """From complex64 samples [n] or [antenna, n] with a full scale of 1.

        Only SigMF keeps the annotations.
        """
        described = rate, self._datatype, frequency, annotations
        if self._suffix in (META, DATA):
            return write_sigmf(self.path.with_suffix(META), samples, *described)
        with open_atomically(self.path) as file:
            if self._suffix == _ARCHIVE:
                with TemporaryDirectory() as folder, tarfile.open(fileobj=file, mode="w|") as tar:
                    write_sigmf(Path(folder, self.path.stem + META), samples, *described)
                    tar.add(folder, self.path.stem)
            elif self._suffix in _CONTAINERS:
                _CONTAINERS[self._suffix](file, samples, rate)
            else:
                file.writelines(self._datatype.encode(samples))
        return self.path

    @property
    def _suffix(self) -> str:
        return self.path.suffix.lower()

    @property
    def _datatype(self) -> Datatype:
        named = None if self.format else datatype_of_suffix(self.path.name)
        return named or Datatype.parse(self.format or _SIGMF_TYPE)
