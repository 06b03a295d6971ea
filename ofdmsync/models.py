"""The float methods and bounds, and the signals to try them on.

Every function is batched over leading axes, and its docstring gives model, shapes and units.
"""

from typing import TYPE_CHECKING

from ofdmsync_golden.design.preambles import disjoint_preamble as disjoint_preamble
from ofdmsync_golden.design.preambles import optimise_preamble_power as optimise_preamble_power
from ofdmsync_golden.design.preambles import phase_shift_preamble as phase_shift_preamble
from ofdmsync_golden.design.prefix_weights import clean_prefix_weights as clean_prefix_weights
from ofdmsync_golden.design.prefix_weights import prefix_weights as prefix_weights
from ofdmsync_golden.design.wiener import robust_statistics as robust_statistics
from ofdmsync_golden.floating.cfo.integer import half_difference_phase as half_difference_phase
from ofdmsync_golden.floating.cfo.integer import integer_cfo as integer_cfo
from ofdmsync_golden.floating.cfo.integer import transfer_function as transfer_function
from ofdmsync_golden.floating.cfo.moose import moose_cfo as moose_cfo
from ofdmsync_golden.floating.cfo.moose import moose_cfo_variance as moose_cfo_variance
from ofdmsync_golden.floating.cfo.null import null_adaptive_cfo as null_adaptive_cfo
from ofdmsync_golden.floating.cfo.null import null_root_cfo as null_root_cfo
from ofdmsync_golden.floating.cfo.null import null_search_cfo as null_search_cfo
from ofdmsync_golden.floating.cfo.null import null_spectrum as null_spectrum
from ofdmsync_golden.floating.cfo.pilot import known_symbol_cfo as known_symbol_cfo
from ofdmsync_golden.floating.cfo.pilot import known_symbol_cfo_bound as known_symbol_cfo_bound
from ofdmsync_golden.floating.cfo.pilot import used_carrier_cfo as used_carrier_cfo
from ofdmsync_golden.floating.cfo.prefix.fold import blind_prefix_cfo as blind_prefix_cfo
from ofdmsync_golden.floating.cfo.prefix.known_timing import prefix_cfo as prefix_cfo
from ofdmsync_golden.floating.cfo.prefix.known_timing import prefix_cfo_bound as prefix_cfo_bound
from ofdmsync_golden.floating.cfo.prefix.known_timing import prefix_ml_cfo as prefix_ml_cfo
from ofdmsync_golden.floating.cfo.prefix.known_timing import prefix_snr as prefix_snr
from ofdmsync_golden.floating.cfo.track import pilot_pair_cfo as pilot_pair_cfo
from ofdmsync_golden.floating.cfo.track import track_carrier as track_carrier
from ofdmsync_golden.floating.cfo.two_preamble import alias_test_cfo as alias_test_cfo
from ofdmsync_golden.floating.cfo.two_preamble import (
    carrier_correlation_cfo as carrier_correlation_cfo,
)
from ofdmsync_golden.floating.cfo.two_preamble import carrier_energy_cfo as carrier_energy_cfo
from ofdmsync_golden.floating.cfo.two_preamble import two_preamble_cfo as two_preamble_cfo
from ofdmsync_golden.floating.cfo.two_preamble import (
    two_preamble_cfo_bound as two_preamble_cfo_bound,
)
from ofdmsync_golden.floating.channel.estimator import ChannelEstimator as ChannelEstimator
from ofdmsync_golden.floating.channel.learning import learn_statistics as learn_statistics
from ofdmsync_golden.floating.channel.separable import least_squares_linear as least_squares_linear
from ofdmsync_golden.floating.channel.separable import mmse_separable as mmse_separable
from ofdmsync_golden.floating.channel.two_preamble import (
    two_preamble_channel as two_preamble_channel,
)
from ofdmsync_golden.floating.channel.two_preamble import (
    two_preamble_channel_bound as two_preamble_channel_bound,
)
from ofdmsync_golden.floating.channel.wiener import mmse_1d as mmse_1d
from ofdmsync_golden.floating.channel.wiener import mmse_2d as mmse_2d
from ofdmsync_golden.floating.channel.wiener import mmse_local as mmse_local
from ofdmsync_golden.floating.iq.compensator import compensate_iq as compensate_iq
from ofdmsync_golden.floating.iq.pilot import fit_iq_compensator as fit_iq_compensator
from ofdmsync_golden.floating.iq.pilot import nls_cfo as nls_cfo
from ofdmsync_golden.floating.iq.pilot import nls_noise as nls_noise
from ofdmsync_golden.floating.iq.pilot import one_tone_cfo as one_tone_cfo
from ofdmsync_golden.floating.kernels.cg import conjugate_gradient as conjugate_gradient
from ofdmsync_golden.floating.kernels.cordic import rotate as rotate
from ofdmsync_golden.floating.kernels.cordic import to_polar as to_polar
from ofdmsync_golden.floating.kernels.correlator import sliding_correlation as sliding_correlation
from ofdmsync_golden.floating.kernels.demapper import weighted_soft_bits as weighted_soft_bits
from ofdmsync_golden.floating.kernels.fft import dft as dft
from ofdmsync_golden.floating.kernels.nco import derotate as derotate
from ofdmsync_golden.floating.kernels.tridiagonal import solve_tridiagonal as solve_tridiagonal
from ofdmsync_golden.floating.kernels.viterbi import viterbi as viterbi
from ofdmsync_golden.floating.modem.receiver import receive_modem as receive_modem
from ofdmsync_golden.floating.modem.transmitter import modem_packet as modem_packet
from ofdmsync_golden.floating.phase_noise.channel_bounds import channel_bound as channel_bound
from ofdmsync_golden.floating.phase_noise.channel_bounds import hybrid_bound as hybrid_bound
from ofdmsync_golden.floating.phase_noise.channel_bounds import (
    predicted_cfo_variance as predicted_cfo_variance,
)
from ofdmsync_golden.floating.phase_noise.channel_bounds import transfer_bound as transfer_bound
from ofdmsync_golden.floating.phase_noise.cpe_joint import cpe_aware_channel as cpe_aware_channel
from ofdmsync_golden.floating.phase_noise.cpe_joint import joint_common_phase as joint_common_phase
from ofdmsync_golden.floating.phase_noise.cpe_pilot import pilot_common_phase as pilot_common_phase
from ofdmsync_golden.floating.phase_noise.joint import joint_direct as joint_direct
from ofdmsync_golden.floating.phase_noise.joint import (
    least_squares_channel as least_squares_channel,
)
from ofdmsync_golden.floating.phase_noise.joint import search_cfo as search_cfo
from ofdmsync_golden.floating.phase_noise.joint_cg import joint_cg as joint_cg
from ofdmsync_golden.floating.phase_noise.joint_fast import joint_fixed_steps as joint_fixed_steps
from ofdmsync_golden.floating.phase_noise.phase_track import correct_by_pilots as correct_by_pilots
from ofdmsync_golden.floating.phase_noise.phase_track import track_phase as track_phase
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock as TrainingBlock
from ofdmsync_golden.floating.phase_noise.training_block import (
    noise_from_magnitudes as noise_from_magnitudes,
)
from ofdmsync_golden.floating.phase_noise.training_block import (
    noise_from_powers as noise_from_powers,
)
from ofdmsync_golden.floating.phase_noise.weighted_cfo import circulant_cfo as circulant_cfo
from ofdmsync_golden.floating.phase_noise.weighted_cfo import weighted_cfo as weighted_cfo
from ofdmsync_golden.floating.receiver.ofdm_rx import receive_bursts as receive_bursts
from ofdmsync_golden.floating.stream.receiver import receive_stream as receive_stream
from ofdmsync_golden.floating.sync.acquire import acquire_bursts as acquire_bursts
from ofdmsync_golden.floating.sync.acquire import acquire_cfo_bound as acquire_cfo_bound
from ofdmsync_golden.floating.transmitter.ofdm_tx import ofdm_burst as ofdm_burst
from ofdmsync_golden.floating.wifi.receiver import receive_packets as receive_packets
from ofdmsync_golden.floating.wifi.transmitter import wifi_packet as wifi_packet
from ofdmsync_golden.link.dttb_spectrum import DttbSpectrum as DttbSpectrum
from ofdmsync_golden.link.fading import ChannelStatistics as ChannelStatistics
from ofdmsync_golden.link.fading import doppler_correlation as doppler_correlation
from ofdmsync_golden.link.fading import typical_urban_profile as typical_urban_profile
from ofdmsync_golden.link.impairments import add_dc as add_dc
from ofdmsync_golden.link.impairments import add_noise as add_noise
from ofdmsync_golden.link.impairments import quantise as quantise
from ofdmsync_golden.link.impairments import shift_carrier as shift_carrier
from ofdmsync_golden.link.impairments import shift_sampling as shift_sampling
from ofdmsync_golden.link.iq_imbalance import IqImbalance as IqImbalance
from ofdmsync_golden.link.modulation import constellation as constellation
from ofdmsync_golden.link.modulation import decide as decide
from ofdmsync_golden.link.multipath import apply_channel as apply_channel
from ofdmsync_golden.link.multipath import exponential_profile as exponential_profile
from ofdmsync_golden.link.multipath import path_profile as path_profile
from ofdmsync_golden.link.multipath import rayleigh_taps as rayleigh_taps
from ofdmsync_golden.link.multipath import uniform_profile as uniform_profile
from ofdmsync_golden.link.oscillators import DatasheetPhaseNoise as DatasheetPhaseNoise
from ofdmsync_golden.link.oscillators import GaussianPhaseNoise as GaussianPhaseNoise
from ofdmsync_golden.link.oscillators import WienerPhaseNoise as WienerPhaseNoise
from ofdmsync_golden.link.pilot_patterns import pilot_spacing_limits as pilot_spacing_limits
from ofdmsync_golden.link.pilot_patterns import scattered_link as scattered_link
from ofdmsync_golden.link.training_blocks import coded_pair as coded_pair
from ofdmsync_golden.link.training_blocks import repeated_block as repeated_block
from ofdmsync_golden.link.turned_pilot import TurnedPilot as TurnedPilot
from ofdmsync_golden.link.waveform import demodulate as demodulate
from ofdmsync_golden.link.waveform import modulate as modulate
from ofdmsync_golden.link.waveform import preamble_samples as preamble_samples
from ofdmsync_golden.link.waveform import random_bursts as random_bursts
from ofdmsync_golden.standards.published_links import integer_link as integer_link
from ofdmsync_golden.standards.published_links import joint_link as joint_link
from ofdmsync_golden.standards.published_links import tracking_link as tracking_link

if not TYPE_CHECKING:  # to a type checker, `as` marks the public names
    __all__ = sorted(name for name, value in globals().items() if callable(value))
