"""The float methods and bounds, and the signals to try them on.

Every function is batched over leading axes, and its docstring gives model, shapes and units.
"""

from ofdmsync_golden.design.preambles import (
    disjoint_preamble,
    optimise_preamble_power,
    phase_shift_preamble,
)
from ofdmsync_golden.design.prefix_weights import clean_prefix_weights, prefix_weights
from ofdmsync_golden.design.wiener import robust_statistics
from ofdmsync_golden.floating.cfo.integer import (
    half_difference_phase,
    integer_cfo,
    transfer_function,
)
from ofdmsync_golden.floating.cfo.moose import moose_cfo, moose_cfo_variance
from ofdmsync_golden.floating.cfo.null import (
    null_adaptive_cfo,
    null_root_cfo,
    null_search_cfo,
    null_spectrum,
)
from ofdmsync_golden.floating.cfo.pilot import (
    known_symbol_cfo,
    known_symbol_cfo_bound,
    used_carrier_cfo,
)
from ofdmsync_golden.floating.cfo.prefix.fold import blind_prefix_cfo
from ofdmsync_golden.floating.cfo.prefix.known_timing import (
    prefix_cfo,
    prefix_cfo_bound,
    prefix_ml_cfo,
    prefix_snr,
)
from ofdmsync_golden.floating.cfo.track import pilot_pair_cfo, track_carrier
from ofdmsync_golden.floating.cfo.two_preamble import (
    alias_test_cfo,
    carrier_correlation_cfo,
    carrier_energy_cfo,
    two_preamble_cfo,
    two_preamble_cfo_bound,
)
from ofdmsync_golden.floating.channel.estimator import ChannelEstimator
from ofdmsync_golden.floating.channel.learning import learn_statistics
from ofdmsync_golden.floating.channel.separable import least_squares_linear, mmse_separable
from ofdmsync_golden.floating.channel.two_preamble import (
    two_preamble_channel,
    two_preamble_channel_bound,
)
from ofdmsync_golden.floating.channel.wiener import mmse_1d, mmse_2d, mmse_local
from ofdmsync_golden.floating.iq.compensator import compensate_iq
from ofdmsync_golden.floating.iq.pilot import fit_iq_compensator, nls_cfo, nls_noise, one_tone_cfo
from ofdmsync_golden.floating.kernels.cg import conjugate_gradient
from ofdmsync_golden.floating.kernels.cordic import rotate, to_polar
from ofdmsync_golden.floating.kernels.correlator import sliding_correlation
from ofdmsync_golden.floating.kernels.fft import dft
from ofdmsync_golden.floating.kernels.nco import derotate
from ofdmsync_golden.floating.kernels.tridiagonal import solve_tridiagonal
from ofdmsync_golden.floating.phase_noise.channel_bounds import (
    channel_bound,
    hybrid_bound,
    predicted_cfo_variance,
    transfer_bound,
)
from ofdmsync_golden.floating.phase_noise.cpe_joint import cpe_aware_channel, joint_common_phase
from ofdmsync_golden.floating.phase_noise.cpe_pilot import pilot_common_phase
from ofdmsync_golden.floating.phase_noise.joint import (
    joint_direct,
    least_squares_channel,
    search_cfo,
)
from ofdmsync_golden.floating.phase_noise.joint_cg import joint_cg
from ofdmsync_golden.floating.phase_noise.joint_fast import joint_fixed_steps
from ofdmsync_golden.floating.phase_noise.phase_track import correct_by_pilots, track_phase
from ofdmsync_golden.floating.phase_noise.training_block import (
    TrainingBlock,
    noise_from_magnitudes,
    noise_from_powers,
)
from ofdmsync_golden.floating.phase_noise.weighted_cfo import circulant_cfo, weighted_cfo
from ofdmsync_golden.floating.receiver.ofdm_rx import receive_bursts
from ofdmsync_golden.floating.sync.acquire import acquire_bursts, acquire_cfo_bound
from ofdmsync_golden.floating.wifi.receiver import receive_packets
from ofdmsync_golden.link.dttb_spectrum import DttbSpectrum
from ofdmsync_golden.link.fading import (
    ChannelStatistics,
    doppler_correlation,
    typical_urban_profile,
)
from ofdmsync_golden.link.impairments import (
    add_dc,
    add_noise,
    quantise,
    shift_carrier,
    shift_sampling,
)
from ofdmsync_golden.link.iq_imbalance import IqImbalance
from ofdmsync_golden.link.modulation import constellation, decide
from ofdmsync_golden.link.multipath import (
    apply_channel,
    exponential_profile,
    path_profile,
    rayleigh_taps,
    uniform_profile,
)
from ofdmsync_golden.link.oscillators import (
    DatasheetPhaseNoise,
    GaussianPhaseNoise,
    WienerPhaseNoise,
)
from ofdmsync_golden.link.pilot_patterns import pilot_spacing_limits, scattered_link
from ofdmsync_golden.link.training_blocks import coded_pair, repeated_block
from ofdmsync_golden.link.turned_pilot import TurnedPilot
from ofdmsync_golden.link.waveform import demodulate, modulate, preamble_samples, random_bursts
from ofdmsync_golden.standards.published_links import integer_link, joint_link, tracking_link

__all__ = [
    "ChannelEstimator",
    "ChannelStatistics",
    "DatasheetPhaseNoise",
    "DttbSpectrum",
    "GaussianPhaseNoise",
    "IqImbalance",
    "TrainingBlock",
    "TurnedPilot",
    "WienerPhaseNoise",
    "acquire_bursts",
    "acquire_cfo_bound",
    "add_dc",
    "add_noise",
    "alias_test_cfo",
    "apply_channel",
    "blind_prefix_cfo",
    "carrier_correlation_cfo",
    "carrier_energy_cfo",
    "channel_bound",
    "circulant_cfo",
    "clean_prefix_weights",
    "coded_pair",
    "compensate_iq",
    "conjugate_gradient",
    "constellation",
    "correct_by_pilots",
    "cpe_aware_channel",
    "decide",
    "demodulate",
    "derotate",
    "dft",
    "disjoint_preamble",
    "doppler_correlation",
    "exponential_profile",
    "fit_iq_compensator",
    "half_difference_phase",
    "hybrid_bound",
    "integer_cfo",
    "integer_link",
    "joint_cg",
    "joint_common_phase",
    "joint_direct",
    "joint_fixed_steps",
    "joint_link",
    "known_symbol_cfo",
    "known_symbol_cfo_bound",
    "learn_statistics",
    "least_squares_channel",
    "least_squares_linear",
    "mmse_1d",
    "mmse_2d",
    "mmse_local",
    "mmse_separable",
    "modulate",
    "moose_cfo",
    "moose_cfo_variance",
    "nls_cfo",
    "nls_noise",
    "noise_from_magnitudes",
    "noise_from_powers",
    "null_adaptive_cfo",
    "null_root_cfo",
    "null_search_cfo",
    "null_spectrum",
    "one_tone_cfo",
    "optimise_preamble_power",
    "path_profile",
    "phase_shift_preamble",
    "pilot_common_phase",
    "pilot_pair_cfo",
    "pilot_spacing_limits",
    "preamble_samples",
    "predicted_cfo_variance",
    "prefix_cfo",
    "prefix_cfo_bound",
    "prefix_ml_cfo",
    "prefix_snr",
    "prefix_weights",
    "quantise",
    "random_bursts",
    "rayleigh_taps",
    "receive_bursts",
    "receive_packets",
    "repeated_block",
    "robust_statistics",
    "rotate",
    "scattered_link",
    "search_cfo",
    "shift_carrier",
    "shift_sampling",
    "sliding_correlation",
    "solve_tridiagonal",
    "to_polar",
    "track_carrier",
    "track_phase",
    "tracking_link",
    "transfer_bound",
    "transfer_function",
    "two_preamble_cfo",
    "two_preamble_cfo_bound",
    "two_preamble_channel",
    "two_preamble_channel_bound",
    "typical_urban_profile",
    "uniform_profile",
    "used_carrier_cfo",
    "weighted_cfo",
]
