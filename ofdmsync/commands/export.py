"""`export`: a core for other people's projects."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ofdmsync import catalog
from ofdmsync.configs import ConfigLike, LinkLike, choose_config
from ofdmsync.files import PathLike, write_atomically
from ofdmsync_golden.config.axis import IqOrder
from ofdmsync_golden.parameters import require


@dataclass(frozen=True)
class Export:
    top: str
    verilog: Path
    testbench: Path | None = None


def export(
    core: str,
    output: PathLike,
    *,
    top: str | None = None,
    iq_order: IqOrder = "iq",
    link: LinkLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Export:
    """Write the core as one Verilog file with AXI4-Stream ports."""
    entry = catalog.find(core)
    require(
        top is None or re.fullmatch(r"[A-Za-z_]\w{0,63}", top, re.ASCII),
        f"{top!r} cannot name a Verilog module: use letters, digits and underscores",
    )
    design = entry.design(choose_config(entry, config, link, parameters), iq_order, top)
    verilog = write_atomically(Path(output).absolute() / f"{design.top}.v", design.verilog)
    return Export(design.top, verilog)
