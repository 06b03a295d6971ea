"""Each core's config and Amaranth component, and `fixed_model` for its bit-true model."""

from typing import TYPE_CHECKING

from ofdmsync.configs import fixed_model as fixed_model
from ofdmsync_golden.config.adc import AdcInputConfig as AdcInputConfig
from ofdmsync_golden.config.cfo.integer import CfoIntegerConfig as CfoIntegerConfig
from ofdmsync_golden.config.cfo.moose import CfoMooseConfig as CfoMooseConfig
from ofdmsync_golden.config.cfo.null import CfoNullConfig as CfoNullConfig
from ofdmsync_golden.config.cfo.pilot import CfoPilotConfig as CfoPilotConfig
from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig as CfoPrefixConfig
from ofdmsync_golden.config.cfo.track import CfoTrackConfig as CfoTrackConfig
from ofdmsync_golden.config.cfo.two_preamble import CfoTwoPreambleConfig as CfoTwoPreambleConfig
from ofdmsync_golden.config.channel.separable import ChannelFftConfig as ChannelFftConfig
from ofdmsync_golden.config.channel.separable import ChannelWienerConfig as ChannelWienerConfig
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig as IqCompensatorConfig
from ofdmsync_golden.config.iq.pilot import IqPilotConfig as IqPilotConfig
from ofdmsync_golden.config.kernels.angle import AngleConfig as AngleConfig
from ofdmsync_golden.config.kernels.cg import CgConfig as CgConfig
from ofdmsync_golden.config.kernels.cg import CgSolverConfig as CgSolverConfig
from ofdmsync_golden.config.kernels.cordic import CordicRotateConfig as CordicRotateConfig
from ofdmsync_golden.config.kernels.cordic import CordicVectorConfig as CordicVectorConfig
from ofdmsync_golden.config.kernels.correlator import CorrelatorConfig as CorrelatorConfig
from ofdmsync_golden.config.kernels.fft import FftConfig as FftConfig
from ofdmsync_golden.config.kernels.matvec import MatvecConfig as MatvecConfig
from ofdmsync_golden.config.kernels.nco import NcoConfig as NcoConfig
from ofdmsync_golden.config.kernels.tridiagonal import TridiagonalConfig as TridiagonalConfig
from ofdmsync_golden.config.phase_noise.cpe_joint import CpeJointConfig as CpeJointConfig
from ofdmsync_golden.config.phase_noise.cpe_pilot import CpePilotConfig as CpePilotConfig
from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig as JointCgConfig
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig as JointFastConfig
from ofdmsync_golden.config.phase_noise.phase_track import PhaseTrackConfig as PhaseTrackConfig
from ofdmsync_golden.config.receiver.ofdm_rx import OfdmRxConfig as OfdmRxConfig
from ofdmsync_golden.config.sync.acquire import AcquireConfig as AcquireConfig
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig as WifiRxConfig
from ofdmsync_hdl.adc.input import AdcInput as AdcInput
from ofdmsync_hdl.cfo.integer import CfoInteger as CfoInteger
from ofdmsync_hdl.cfo.moose import CfoMoose as CfoMoose
from ofdmsync_hdl.cfo.null.core import CfoNull as CfoNull
from ofdmsync_hdl.cfo.pilot import CfoPilot as CfoPilot
from ofdmsync_hdl.cfo.prefix.core import CfoPrefix as CfoPrefix
from ofdmsync_hdl.cfo.track.core import CfoTrack as CfoTrack
from ofdmsync_hdl.cfo.two_preamble import CfoTwoPreamble as CfoTwoPreamble
from ofdmsync_hdl.channel.separable import ChannelFft as ChannelFft
from ofdmsync_hdl.channel.separable import ChannelWiener as ChannelWiener
from ofdmsync_hdl.iq.compensator import IqCompensator as IqCompensator
from ofdmsync_hdl.iq.pilot import IqPilot as IqPilot
from ofdmsync_hdl.kernels.angle import Angle as Angle
from ofdmsync_hdl.kernels.cg import Cg as Cg
from ofdmsync_hdl.kernels.cg_solver import CgSolver as CgSolver
from ofdmsync_hdl.kernels.cordic.rotate import CordicRotate as CordicRotate
from ofdmsync_hdl.kernels.cordic.vector import CordicVector as CordicVector
from ofdmsync_hdl.kernels.correlator import Correlator as Correlator
from ofdmsync_hdl.kernels.fft.core import Fft as Fft
from ofdmsync_hdl.kernels.matvec import Matvec as Matvec
from ofdmsync_hdl.kernels.nco import Nco as Nco
from ofdmsync_hdl.kernels.tridiagonal import Tridiagonal as Tridiagonal
from ofdmsync_hdl.phase_noise.cpe_joint import CpeJoint as CpeJoint
from ofdmsync_hdl.phase_noise.cpe_pilot import CpePilot as CpePilot
from ofdmsync_hdl.phase_noise.joint_cg import JointCg as JointCg
from ofdmsync_hdl.phase_noise.joint_fast import JointFast as JointFast
from ofdmsync_hdl.phase_noise.phase_track import PhaseTrack as PhaseTrack
from ofdmsync_hdl.receiver.ofdm_rx import OfdmRx as OfdmRx
from ofdmsync_hdl.sync.acquire import Acquire as Acquire
from ofdmsync_hdl.wifi.receiver import WifiRx as WifiRx

if not TYPE_CHECKING:  # to a type checker, `as` marks the public names
    __all__ = sorted(name for name, value in globals().items() if callable(value))
