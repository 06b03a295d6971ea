"""Links by preset name, and link files."""

import os
import re
from pathlib import Path

import tomli_w

from ofdmsync.files import PathLike, read_toml
from ofdmsync.writing.file import write_atomically
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_golden.standards.presets import PRESET_NAMES, preset, preset_name


def load_link(source: Link | PathLike, sample_rate: float | None = None) -> Link:
    """A link from a preset's name or from a TOML file. A `Link` is returned as it is.

    A preset's options follow a colon, as in "lte:cell=1,ports=2".
    `sample_rate` is the recording's, in Hz. It sizes a preset, and stands in for a rate
    that a file leaves out; a file that states its rate keeps it.
    """
    if isinstance(source, Link):
        return source
    if isinstance(source, str) and preset_name(source):
        return preset(source.lower(), sample_rate)
    path = Path(source)
    name = re.sub(r":\w+=.*", "", str(source))
    require(
        os.path.lexists(path) or Path(name).suffix or len(Path(name).parts) > 1,
        f"the link {str(source)!r:.80} is neither a file nor a preset: "
        + suggest(name[:80], list(PRESET_NAMES)),
    )
    defaults = {} if sample_rate is None else {"sample_rate": sample_rate}
    table = defaults | read_toml(path)
    try:
        return Link.from_dict(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def save_link(link: Link, path: PathLike) -> Path:
    """Write a TOML file from which `load_link` restores the link exactly; return its path."""
    return write_atomically(path, tomli_w.dumps(link.to_dict()))
