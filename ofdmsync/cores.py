"""Each core's config and Amaranth component, and `fixed_model` for its bit-true model."""

from typing import Any

from ofdmsync import catalog
from ofdmsync_golden.config.cfo.moose import CfoMooseConfig
from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.kernels.cg import CgConfig, CgSolverConfig
from ofdmsync_golden.config.kernels.cordic import CordicRotateConfig, CordicVectorConfig
from ofdmsync_golden.config.kernels.correlator import CorrelatorConfig
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.kernels.matvec import MatvecConfig
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.kernels.tridiagonal import TridiagonalConfig
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.phase_noise.track import PhaseTrackConfig
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.model import Model
from ofdmsync_hdl.cfo.moose import CfoMoose
from ofdmsync_hdl.cfo.prefix.core import CfoPrefix
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.kernels.cg import Cg
from ofdmsync_hdl.kernels.cg_solver import CgSolver
from ofdmsync_hdl.kernels.cordic_rotate import CordicRotate
from ofdmsync_hdl.kernels.cordic_vector import CordicVector
from ofdmsync_hdl.kernels.correlator import Correlator
from ofdmsync_hdl.kernels.fft.core import Fft
from ofdmsync_hdl.kernels.matvec import Matvec
from ofdmsync_hdl.kernels.nco import Nco
from ofdmsync_hdl.kernels.tridiagonal import Tridiagonal
from ofdmsync_hdl.phase_noise.joint_fast import JointFast
from ofdmsync_hdl.phase_noise.track import PhaseTrack
from ofdmsync_hdl.sync.acquire import Acquire

__all__ = [
    "Acquire",
    "AcquireConfig",
    "Angle",
    "AngleConfig",
    "CfoMoose",
    "CfoMooseConfig",
    "CfoPrefix",
    "CfoPrefixConfig",
    "Cg",
    "CgConfig",
    "CgSolver",
    "CgSolverConfig",
    "CordicRotate",
    "CordicRotateConfig",
    "CordicVector",
    "CordicVectorConfig",
    "Correlator",
    "CorrelatorConfig",
    "Fft",
    "FftConfig",
    "JointFast",
    "JointFastConfig",
    "Matvec",
    "MatvecConfig",
    "Nco",
    "NcoConfig",
    "PhaseTrack",
    "PhaseTrackConfig",
    "Tridiagonal",
    "TridiagonalConfig",
    "fixed_model",
]


def fixed_model(config: CoreConfig) -> Model[Any]:
    """The bit-true model after reset: `push({port: words})` gives the new words of every output.

    `config.port(name)` makes a port's words, and converts them to physical units.
    """
    return catalog.entry_of(config).model(config)
