"""The public names of `ofdmsync`."""

from typing import TYPE_CHECKING

from ofdmsync.captures import Capture as Capture
from ofdmsync.captures import open_capture as open_capture
from ofdmsync.commands.analyze import analyze as analyze
from ofdmsync.commands.build import build as build
from ofdmsync.commands.compare import compare as compare
from ofdmsync.commands.demo import demo as demo
from ofdmsync.commands.estimate import estimate as estimate
from ofdmsync.commands.export import export as export
from ofdmsync.commands.listing import list_catalog as list_catalog
from ofdmsync.commands.run import run as run
from ofdmsync.commands.rx import rx as rx
from ofdmsync.commands.tools import tools as tools
from ofdmsync.commands.tune import tune as tune
from ofdmsync.commands.tx import tx as tx
from ofdmsync.commands.verify import verify as verify
from ofdmsync.configs import load_config as load_config
from ofdmsync.configs import save_config as save_config
from ofdmsync.figures.command import figure as figure
from ofdmsync.links import load_link as load_link
from ofdmsync.links import save_link as save_link
from ofdmsync.plugins import register_method as register_method
from ofdmsync.plugins import register_scenario as register_scenario
from ofdmsync_golden.config.status import Status as Status
from ofdmsync_golden.errors import CheckError as CheckError
from ofdmsync_golden.errors import InputError as InputError
from ofdmsync_golden.errors import OfdmsyncError as OfdmsyncError
from ofdmsync_golden.errors import ToolError as ToolError
from ofdmsync_golden.link.link import Link as Link
from ofdmsync_golden.scenarios.base import Scenario as Scenario
from ofdmsync_golden.scenarios.base import Score as Score
from ofdmsync_golden.scenarios.base import Trials as Trials

if not TYPE_CHECKING:  # to a type checker, `as` marks the public names
    __all__ = sorted(name for name, value in globals().items() if callable(value))
