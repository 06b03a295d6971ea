"""Routes `modem-tx` and `modem-rx` together, as a radio would hold them."""

import argparse
from dataclasses import dataclass, replace
from typing import Any

from amaranth import Module

from ofdmsync import load_link, routing
from ofdmsync.cores import ModemRx, ModemRxConfig, ModemTx, ModemTxConfig
from ofdmsync_bitstreams.devices import DEVICES
from ofdmsync_bitstreams.flow import Figures, read_figures
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.link.link import Link
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.design import make_design
from ofdmsync_hdl.streams import forward


@dataclass(frozen=True, kw_only=True)
class PairConfig(CoreConfig):
    link: Link

    @property
    def ends(self) -> dict[str, Any]:
        return {"tx": ModemTxConfig(link=self.link), "rx": ModemRxConfig(link=self.link)}

    @property
    def inputs(self) -> tuple[Port, ...]:
        return self._ports("inputs")

    @property
    def outputs(self) -> tuple[Port, ...]:
        return self._ports("outputs")

    @property
    def timing(self) -> Timing:
        return ModemTxConfig(link=self.link).timing

    def _ports(self, side: str) -> tuple[Port, ...]:
        each = ((end, port) for end, config in self.ends.items() for port in getattr(config, side))
        return tuple(replace(port, name=f"{end}_{port.name}") for end, port in each)


class Pair(Core[PairConfig]):
    """Both ends of a modem, side by side."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for (end, config), kind in zip(self.config.ends.items(), (ModemTx, ModemRx), strict=True):
            m.submodules[end] = core = kind(config)
            for port in config.inputs:
                forward(m, getattr(self, f"{end}_{port.name}"), getattr(core, port.name))
            for port in config.outputs:
                forward(m, getattr(core, port.name), getattr(self, f"{end}_{port.name}"))
        return m


def route_pair(link: Link, device: str) -> Figures:
    design = make_design(Pair(PairConfig(link=link)), "modem")
    folder = routing.route(design, DEVICES[device], placer="static")
    return read_figures(DEVICES[device].family, folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("link")
    parser.add_argument("--device", default="ecp5-45f", choices=list(DEVICES))
    arguments = parser.parse_args()
    print(route_pair(load_link(arguments.link), arguments.device))
