"""OFDM synchronisation and estimation cores. Each command is also a function here.

`ofdmsync.models` has the float methods and bounds, and `ofdmsync.cores` the configs and components.
"""

from ofdmsync.captures import Capture, open_capture
from ofdmsync.commands.analyze import analyze
from ofdmsync.commands.build import build
from ofdmsync.commands.compare import compare
from ofdmsync.commands.demo import demo
from ofdmsync.commands.estimate import estimate
from ofdmsync.commands.export import export
from ofdmsync.commands.listing import list_catalog
from ofdmsync.commands.rx import rx
from ofdmsync.commands.tools import tools
from ofdmsync.commands.tune import tune
from ofdmsync.commands.verify import verify
from ofdmsync.configs import load_config, save_config
from ofdmsync.links import load_link, save_link
from ofdmsync.plugins import register_method, register_scenario
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import CheckError, InputError, OfdmsyncError, ToolError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.scenarios.base import Scenario, Score, Trials

__all__ = [
    "Capture",
    "CheckError",
    "InputError",
    "Link",
    "OfdmsyncError",
    "Scenario",
    "Score",
    "Status",
    "ToolError",
    "Trials",
    "analyze",
    "build",
    "compare",
    "demo",
    "estimate",
    "export",
    "list_catalog",
    "load_config",
    "load_link",
    "open_capture",
    "register_method",
    "register_scenario",
    "rx",
    "save_config",
    "save_link",
    "tools",
    "tune",
    "verify",
]
