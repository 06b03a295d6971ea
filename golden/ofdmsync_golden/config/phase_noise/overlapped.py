"""The schedule of `joint-fast` at high speed: the same steps, each started as early as it can be.

The solver works from both ends of the block, at a row a clock. So `forward` takes the samples in
zigzag order, 0, N-1, 1, N-2, ..., and `backward` in the reverse of that. `rebuild` takes the
M = N/2 rows of the folded block in their own zigzag order, and `fold` and `fit` in its reverse.
"""

from dataclasses import replace

from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, Step
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES


def overlapped(serial: Schedule, length: int, solves: int) -> Schedule:
    """The steps of the `serial` schedule, for a block of `length` and so many `solves`."""
    step, half = serial.by_name, length // 2
    offset = [_alone(step["moose"]), _alone(step["angle"]), _alone(Step("ramp", length, drain=1))]

    # The first M samples of `forward` need every row of `rebuild`, one on each clock.
    rebuild = replace(step["rebuild"], lead=step["rebuild"].busy_clocks - half)
    projection = [_followed(step["fold"]), _alone(step["fit"]), rebuild]
    # Each side of the solver has one more row, and the first side's waits a clock for the second's.
    forward = replace(step["forward"], words=length + 2, pace=1, drain=step["forward"].drain + 1)
    drain = step["backward"].drain - LANE_STAGES + MULTIPLY_STAGES  # its product takes a real lane
    backward = replace(step["backward"], words=length + 2, pace=1, drain=drain)
    # Only in its second half has `backward` reached both samples of any row.
    backward = replace(backward, lead=backward.busy_clocks - half)

    # The factors need the noise but not the offset, and must be ready for the first `forward`.
    factor = replace(step["factor"], words=half + 1)
    hidden = Schedule(*offset, *projection).clocks
    factor = replace(factor, lead=max(factor.busy_clocks - hidden, 1))

    # One step sends both the channel and the phase.
    channel, phase = step["channel"], step["phase"]
    channel = replace(channel, wait=max(phase.clocks - channel.clocks, 0))
    return Schedule(
        step["take"],
        Group(
            "estimate",
            _followed(replace(step["powers"], words=(half, 2), drain=step["powers"].drain + 1)),
            step["differences"],
            step["noise"],
            Group("factors", step["prior weight"], factor),
            *offset,
            Group("solve", Loop("steps", solves, *projection, forward, backward)),
            _followed(step["final fold"]),
            step["final fit"],
            step["energy"],
        ),
        step["report"],
        Group("emit", channel),
    )


def _followed(step: Step) -> Step:
    """For a next step that reads this one's words in the same order, and no faster."""
    return replace(step, lead=step.drain + 2)


def _alone(step: Step) -> Step:
    """The next step waits for the whole of this one's time, so that a count of clocks holds."""
    return replace(step, lead=step.busy_clocks)
