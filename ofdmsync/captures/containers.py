"""Telling a file's container by its suffix and its first bytes, and calling its reader."""

from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePath

from ofdmsync.captures.archive import is_archive, read_archive, read_collection
from ofdmsync.captures.arrays import has_variables, is_npy, read_npy, read_variables
from ofdmsync.captures.meta_sink import DETACHED, is_meta_sink, read_meta_sink
from ofdmsync.captures.raw import read_raw, refuse_other_formats
from ofdmsync.captures.recording import ReadOptions, Recording
from ofdmsync.captures.sigmf import META, metadata_path, read_sigmf_file
from ofdmsync.captures.source import Source, file_source
from ofdmsync.captures.text.reader import read_text_capture
from ofdmsync.captures.text.rows import HEAD_BYTES, is_text
from ofdmsync.captures.wav import is_wav, read_wav
from ofdmsync_golden.parameters import require

Reader = Callable[[Source, ReadOptions], Recording]


def read_file(path: Path, options: ReadOptions) -> Recording:
    """The formats that span several files, or else those of `reader_of`."""
    path = metadata_path(path) or path
    source = file_source(path)
    head = source.read(0, HEAD_BYTES)
    require(head, f"{path} is empty: record or copy it again")
    if path.suffix.lower() == ".sigmf-collection":
        return read_collection(path, options)
    reader = reader_of(source.name, head, options)
    if path.suffix.lower() == META:
        return read_sigmf_file(path, options)
    if path.suffix == DETACHED and is_meta_sink(head):
        return read_meta_sink(file_source(path.with_suffix("")), options, source)
    if reader is read_raw and (beside := Path(f"{path}{DETACHED}")).is_file():
        headers = file_source(beside)
        if is_meta_sink(headers.read(0, HEAD_BYTES)):
            return read_meta_sink(source, options, headers)
    return reader(source, options)


def reader_of(name: str, head: bytes, options: ReadOptions) -> Reader:
    refuse_other_formats(name, head)
    if has_variables(name, head):
        return partial(read_variables, head=head)
    if is_archive(PurePath(name), head):
        return partial(read_archive, head=head)
    require(
        options.recording is None,
        f"{name} is no SigMF archive or collection, nor a MATLAB file: leave out --recording",
    )
    kinds: dict[Callable[[bytes], bool], Reader] = {
        is_wav: read_wav,
        is_npy: read_npy,
        is_meta_sink: read_meta_sink,
        is_text: read_text_capture,
    }
    return next((reader for fits, reader in kinds.items() if fits(head)), read_raw)
