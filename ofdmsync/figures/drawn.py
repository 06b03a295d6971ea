"""The figures that show something other than a mean error against one parameter."""

from collections.abc import Callable, Sequence

from matplotlib.figure import Figure

from ofdmsync.engines import Engine
from ofdmsync.figures import chapter, papers
from ofdmsync.figures.iq_compensation import iq_compensation

Draw = Callable[[Sequence[Engine], int | None, int], Figure]
"""From the forms to show, the trials if the user gave them, and a seed."""

DRAWN: dict[str, Draw] = {
    "chapter-3.1": chapter.null_spectrum,
    "chapter-3.2": chapter.null_spectrum,
    "chapter-3.13": iq_compensation,
    "chapter-3.14": iq_compensation,
    "chapter-3.16": chapter.phase_noise_spectrum,
    "chapter-pilot-spacing": chapter.pilot_spacing,
    "chapter-tracking": chapter.tracking,
    "lin-1": papers.phase_trajectories,
    "manasseh-1": papers.disjoint_training,
    "tao-1": papers.residual_offsets,
}
