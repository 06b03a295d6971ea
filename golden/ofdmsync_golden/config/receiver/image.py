"""The I/Q image, which the equaliser learns from its decisions' errors, from burst to burst."""

from ofdmsync_golden.config.ports import Port, complex_fields
from ofdmsync_golden.config.receiver.antennas import on_antennas

IMAGE_BITS, IMAGE_POINT = 14, 15
"""Of each part of the image, which reaches ±1/4."""
IMAGE_CELLS = 1 << 14
"""A burst's later carriers do not count once so many have."""
IMAGE_PRIOR = 1 << 8
IMAGE_MEMORY = 1 << 20
"""Knowledge of the image is counted in carriers times their SNR. It starts at the prior, and
is capped so that a new burst always counts."""
IMAGE_SIGNIFICANCE = 2 * IMAGE_POINT + 6
"""The image is corrected once the bits of its square and of the knowledge add up to this: from
between 3.5 and 10 standard deviations on. Until then it may be noise."""
MOST_SNR_OCTAVES = 12

IMAGE_FIELDS = complex_fields(IMAGE_BITS, IMAGE_POINT, prefix="image_", unit="of the signal")
IMAGES = Port("images", on_antennas(*IMAGE_FIELDS), "after each END, what to remove from the next")
