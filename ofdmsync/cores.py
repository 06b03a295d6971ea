"""Each core's config and Amaranth component, and `fixed_model` for its bit-true model."""

from typing import Any

from ofdmsync import catalog
from ofdmsync_golden.config.adc import AdcInputConfig
from ofdmsync_golden.config.cfo.integer import CfoIntegerConfig
from ofdmsync_golden.config.cfo.moose import CfoMooseConfig
from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.config.cfo.pilot import CfoPilotConfig
from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_golden.config.cfo.two_preamble import CfoTwoPreambleConfig
from ofdmsync_golden.config.channel.separable import ChannelFftConfig, ChannelWienerConfig
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_golden.config.iq.pilot import IqPilotConfig
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.kernels.cg import CgConfig, CgSolverConfig
from ofdmsync_golden.config.kernels.cordic import CordicRotateConfig, CordicVectorConfig
from ofdmsync_golden.config.kernels.correlator import CorrelatorConfig
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.kernels.matvec import MatvecConfig
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.kernels.tridiagonal import TridiagonalConfig
from ofdmsync_golden.config.phase_noise.cpe_joint import CpeJointConfig
from ofdmsync_golden.config.phase_noise.cpe_pilot import CpePilotConfig
from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.phase_noise.phase_track import PhaseTrackConfig
from ofdmsync_golden.config.receiver.ofdm_rx import OfdmRxConfig
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.fixed.model import Model
from ofdmsync_hdl.adc.input import AdcInput
from ofdmsync_hdl.cfo.integer import CfoInteger
from ofdmsync_hdl.cfo.moose import CfoMoose
from ofdmsync_hdl.cfo.null import CfoNull
from ofdmsync_hdl.cfo.pilot import CfoPilot
from ofdmsync_hdl.cfo.prefix.core import CfoPrefix
from ofdmsync_hdl.cfo.track.core import CfoTrack
from ofdmsync_hdl.cfo.two_preamble import CfoTwoPreamble
from ofdmsync_hdl.channel.separable import ChannelFft, ChannelWiener
from ofdmsync_hdl.iq.compensator import IqCompensator
from ofdmsync_hdl.iq.pilot import IqPilot
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.kernels.cg import Cg
from ofdmsync_hdl.kernels.cg_solver import CgSolver
from ofdmsync_hdl.kernels.cordic.rotate import CordicRotate
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.kernels.correlator import Correlator
from ofdmsync_hdl.kernels.fft.core import Fft
from ofdmsync_hdl.kernels.matvec import Matvec
from ofdmsync_hdl.kernels.nco import Nco
from ofdmsync_hdl.kernels.tridiagonal import Tridiagonal
from ofdmsync_hdl.phase_noise.cpe_joint import CpeJoint
from ofdmsync_hdl.phase_noise.cpe_pilot import CpePilot
from ofdmsync_hdl.phase_noise.joint_cg import JointCg
from ofdmsync_hdl.phase_noise.joint_fast import JointFast
from ofdmsync_hdl.phase_noise.phase_track import PhaseTrack
from ofdmsync_hdl.receiver.ofdm_rx import OfdmRx
from ofdmsync_hdl.sync.acquire import Acquire
from ofdmsync_hdl.wifi.receiver import WifiRx

__all__ = [
    "Acquire",
    "AcquireConfig",
    "AdcInput",
    "AdcInputConfig",
    "Angle",
    "AngleConfig",
    "CfoInteger",
    "CfoIntegerConfig",
    "CfoMoose",
    "CfoMooseConfig",
    "CfoNull",
    "CfoNullConfig",
    "CfoPilot",
    "CfoPilotConfig",
    "CfoPrefix",
    "CfoPrefixConfig",
    "CfoTrack",
    "CfoTrackConfig",
    "CfoTwoPreamble",
    "CfoTwoPreambleConfig",
    "Cg",
    "CgConfig",
    "CgSolver",
    "CgSolverConfig",
    "ChannelFft",
    "ChannelFftConfig",
    "ChannelWiener",
    "ChannelWienerConfig",
    "CordicRotate",
    "CordicRotateConfig",
    "CordicVector",
    "CordicVectorConfig",
    "Correlator",
    "CorrelatorConfig",
    "CpeJoint",
    "CpeJointConfig",
    "CpePilot",
    "CpePilotConfig",
    "Fft",
    "FftConfig",
    "IqCompensator",
    "IqCompensatorConfig",
    "IqPilot",
    "IqPilotConfig",
    "JointCg",
    "JointCgConfig",
    "JointFast",
    "JointFastConfig",
    "Matvec",
    "MatvecConfig",
    "Nco",
    "NcoConfig",
    "OfdmRx",
    "OfdmRxConfig",
    "PhaseTrack",
    "PhaseTrackConfig",
    "Tridiagonal",
    "TridiagonalConfig",
    "WifiRx",
    "WifiRxConfig",
    "fixed_model",
]


def fixed_model(config: CoreConfig) -> Model[Any]:
    """The bit-true model after reset: `push({port: words})` gives the new words of every output.

    `config.port(name)` makes a port's words, and converts them to physical units.
    """
    return catalog.entry_of(config).model(config)
