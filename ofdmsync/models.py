"""The float methods and bounds, and the signals to try them on.

Every function is batched over leading axes, and its docstring gives model, shapes and units.
"""

from ofdmsync_golden.cfo.integer import half_difference_phase, integer_cfo, transfer_function
from ofdmsync_golden.cfo.lag_correlation import moose_cfo, moose_cfo_variance
from ofdmsync_golden.cfo.two_preamble import (
    alias_test_cfo,
    carrier_correlation_cfo,
    carrier_energy_cfo,
    two_preamble_cfo,
    two_preamble_cfo_bound,
)
from ofdmsync_golden.channel.two_preamble import two_preamble_channel, two_preamble_channel_bound
from ofdmsync_golden.kernels.correlation import sliding_correlation
from ofdmsync_golden.kernels.fft import dft
from ofdmsync_golden.kernels.rotation import derotate, rotate, to_polar
from ofdmsync_golden.link.impairments import (
    add_dc,
    add_noise,
    quantise,
    shift_carrier,
    shift_sampling,
)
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
from ofdmsync_golden.link.training_blocks import (
    coded_pair,
    integer_link,
    joint_link,
    repeated_block,
    tracking_link,
)
from ofdmsync_golden.link.training_design import (
    disjoint_preamble,
    optimise_preamble_power,
    phase_shift_preamble,
)
from ofdmsync_golden.link.waveform import demodulate, modulate, preamble_samples, random_bursts
from ofdmsync_golden.phase_noise.bounds import (
    channel_bound,
    hybrid_bound,
    predicted_cfo_variance,
    transfer_bound,
)
from ofdmsync_golden.phase_noise.joint import (
    joint_cg,
    joint_direct,
    joint_fixed_steps,
    least_squares_channel,
    search_cfo,
)
from ofdmsync_golden.phase_noise.solvers import conjugate_gradient, solve_tridiagonal
from ofdmsync_golden.phase_noise.tracking import correct_by_pilots, track_phase
from ofdmsync_golden.phase_noise.training import TrainingBlock, noise_from_magnitudes
from ofdmsync_golden.phase_noise.weighted_cfo import circulant_cfo, weighted_cfo
from ofdmsync_golden.sync.acquisition import acquire_bursts, acquire_cfo_bound

__all__ = [
    "DatasheetPhaseNoise",
    "GaussianPhaseNoise",
    "TrainingBlock",
    "WienerPhaseNoise",
    "acquire_bursts",
    "acquire_cfo_bound",
    "add_dc",
    "add_noise",
    "alias_test_cfo",
    "apply_channel",
    "carrier_correlation_cfo",
    "carrier_energy_cfo",
    "channel_bound",
    "circulant_cfo",
    "coded_pair",
    "conjugate_gradient",
    "constellation",
    "correct_by_pilots",
    "decide",
    "demodulate",
    "derotate",
    "dft",
    "disjoint_preamble",
    "exponential_profile",
    "half_difference_phase",
    "hybrid_bound",
    "integer_cfo",
    "integer_link",
    "joint_cg",
    "joint_direct",
    "joint_fixed_steps",
    "joint_link",
    "least_squares_channel",
    "modulate",
    "moose_cfo",
    "moose_cfo_variance",
    "noise_from_magnitudes",
    "optimise_preamble_power",
    "path_profile",
    "phase_shift_preamble",
    "preamble_samples",
    "predicted_cfo_variance",
    "quantise",
    "random_bursts",
    "rayleigh_taps",
    "repeated_block",
    "rotate",
    "search_cfo",
    "shift_carrier",
    "shift_sampling",
    "sliding_correlation",
    "solve_tridiagonal",
    "to_polar",
    "track_phase",
    "tracking_link",
    "transfer_bound",
    "transfer_function",
    "two_preamble_cfo",
    "two_preamble_cfo_bound",
    "two_preamble_channel",
    "two_preamble_channel_bound",
    "uniform_profile",
    "weighted_cfo",
]
