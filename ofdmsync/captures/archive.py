"""Several SigMF recordings in one: archives, read in place, and collections."""

import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any, Self, cast

from ofdmsync.captures.metadata import read_metadata
from ofdmsync.captures.recording import ReadOptions, Recording
from ofdmsync.captures.side_by_side import side_by_side
from ofdmsync.captures.sigmf import META, read_sigmf, read_sigmf_file
from ofdmsync.captures.source import Source, file_source
from ofdmsync.files import PathLike, read_errors_as_input_errors
from ofdmsync_golden.errors import InputError

MAX_MEMBERS = 10_000
MAX_HEADER_BYTES = 1 << 20
_ZIP = b"PK\x03\x04"
_COMPRESSED = (b"\x1f\x8b\x08", b"\xfd7zXZ\x00", _ZIP)  # the first bytes of gzip, xz and zip


def is_archive(path: PurePath, head: bytes) -> bool:
    return (
        path.suffix.lower() == ".sigmf" or head.startswith(_COMPRESSED) or head[257:262] == b"ustar"
    )


def read_archive(file: Source, options: ReadOptions, head: bytes) -> Recording:
    path = file.name
    with read_errors_as_input_errors(path):
        listing = _zip_members(file) if head.startswith(_ZIP) else _tar_members(file)
        listed = list(islice(listing, MAX_MEMBERS + 1))
    if len(listed) > MAX_MEMBERS:
        raise InputError(f"{path} has over {MAX_MEMBERS} members: unpack the recording you need")
    members = {PurePosixPath(name): source for name, source in listed if source}
    # macOS packs a "._name" of file attributes beside each file.
    names = [str(m) for m in members if m.suffix == META and not m.name.startswith("._")]

    def sibling(folder: PurePosixPath, name: str) -> Source:
        if folder / name not in members:
            raise InputError(f"{path} lacks {folder / name}: pack it again, with that file")
        member = members[folder / name]
        if head.startswith(_ZIP):
            with member.open() as content:
                _read_to_checksum(content)
        return member

    chosen = map(PurePosixPath, _choose(path, sorted(names), options))
    parts = [
        read_sigmf(m.name, partial(sibling, m.parent), options, is_packed=True) for m in chosen
    ]
    return side_by_side(parts, options)


def _read_to_checksum(file: Any) -> None:
    """A decompressor finds damage only at the end, which a reader of samples may never reach."""
    while file.read(1 << 20):
        pass


def read_collection(path: Path, options: ReadOptions) -> Recording:
    collection = read_metadata(file_source(path)).section("collection")
    streams = collection.get("core:streams")
    names = [_stream_name(stream) for stream in streams] if isinstance(streams, list) else [""]
    if not all(name and name.isprintable() and Path(name).name == name for name in names):
        raise collection.invalid("core:streams", "a list of recordings in the same folder")
    chosen = _choose(path, [name.removesuffix(META) + META for name in names], options)
    return side_by_side([read_sigmf_file(path.parent / name, options) for name in chosen], options)


def _stream_name(stream: object) -> str:
    """A stream is an object with a name or, in older files, a pair of name and hash."""
    if isinstance(stream, dict):
        return str(stream.get("name", ""))
    return str(stream[0]) if isinstance(stream, list) and stream else ""


def _choose(path: PathLike, names: list[str], options: ReadOptions) -> list[str]:
    """The one among the metadata files' `names` that `--recording` asks for, or each antenna's."""
    if not names:
        raise InputError(
            f"{path} holds no SigMF recording: unpack it, or save it as CSV if it is a spreadsheet"
        )
    found, wanted = names, options.recording
    if wanted is not None:
        full = wanted.removesuffix(META) + META
        found = [full] if full in names else [n for n in names if n.endswith(f"/{full}")]
    if len(found) not in (1, options.antennas if wanted is None else 1):
        listed = ", ".join(name.removesuffix(META) for name in names[:20])
        raise InputError(f"{path} holds {listed}: name one of them with --recording")
    return found


class _BoundedHeader(tarfile.TarInfo):
    """`tarfile` reads an extended header whole, however large it claims to be."""

    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Self:
        member = super().frombuf(buf, encoding, errors)
        if member.size < 0 or (member.size > MAX_HEADER_BYTES and not member.isfile()):
            raise tarfile.ReadError(f"a header of {member.size} bytes")
        return member


def _tar_members(source: Source) -> Iterator[tuple[str, Source | None]]:
    try:
        with source.opener() as file, tarfile.open(fileobj=file, tarinfo=_BoundedHeader) as archive:
            for member in archive:
                opener = partial(_open_tar, source, member)
                content = Source(f"{source.name}/{member.name}", member.size, opener)
                yield member.name, content if member.isfile() else None
            _read_to_checksum(archive.fileobj)
    except (tarfile.ReadError, RecursionError, ValueError):
        raise InputError(
            f"{source.name} is truncated, damaged or no SigMF archive: copy it again, or unpack "
            "it if it is one compressed capture"
        ) from None


@contextmanager
def _open_tar(source: Source, member: tarfile.TarInfo) -> Iterator[IO[bytes]]:
    with (
        source.opener() as file,
        tarfile.open(fileobj=file) as archive,
        cast(IO[bytes], archive.extractfile(member)) as content,
    ):
        yield content


def _zip_members(source: Source) -> Iterator[tuple[str, Source | None]]:
    with _zip(source) as archive:
        for member in archive.infolist():
            name, opener = member.filename, partial(_open_zip, source, member.filename)
            yield name, Source(f"{source.name}/{name}", member.file_size, opener)


@contextmanager
def _open_zip(source: Source, name: str) -> Iterator[IO[bytes]]:
    with _zip(source) as archive, archive.open(name) as content:
        yield content


@contextmanager
def _zip(source: Source) -> Iterator[zipfile.ZipFile]:
    try:
        with source.opener() as file, zipfile.ZipFile(file) as archive:
            yield archive
    except (RuntimeError, ValueError) as error:  # a password, or an unknown compression
        raise InputError(f"cannot read {source.name} ({error}): unpack it first") from None
