"""OFDM synchronisation and estimation cores. Each command is also a function here.

`ofdmsync.models` has the float methods and bounds, and `ofdmsync.cores` the configs and components.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ofdmsync.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        """The names of `public` load at their first use, so that `--help` need not wait."""
        if name.isidentifier() and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        public = import_module(f"{__name__}.public")
        globals().update({key: getattr(public, key) for key in ["__all__", *public.__all__]})
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "cores", "models"]
