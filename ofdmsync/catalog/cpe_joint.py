"""`cpe-joint`: the common phases of a block, and the channel filter that allows for them."""

from contextlib import suppress
from typing import Any

from ofdmsync.catalog import shared_channel as shared
from ofdmsync.catalog.entry import Comparison, Entry
from ofdmsync_golden.config.phase_noise.cpe_joint import CpeJointConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.phase_noise.cpe_joint import CpeJointModel
from ofdmsync_golden.scenarios.common_phase import CommonPhaseScenario
from ofdmsync_hdl.phase_noise.cpe_joint import CpeJoint


def _scenario(config: CpeJointConfig) -> CommonPhaseScenario:
    """The published channel, if the design is equal taps that cover it; else the design's own."""
    design = shared.block_parameters(config) | {"filter_continuous": True}
    if config.profile == "uniform" and config.powers is None:
        with suppress(InputError):
            urban = shared.PUBLISHED.updated(
                design | {"profile": "typical-urban", "assumed_taps": config.taps}
            )
            if len(urban.channel.profile) <= config.taps:
                return urban
    return shared.PUBLISHED.updated(design | {"assumed_taps": None})


CPE_JOINT = Entry[Any](
    name="cpe-joint",
    summary="Common phases without a known channel, and the Wiener filter that allows for them",
    small=CpeJointConfig(
        link=shared.SMALL_LINK,
        symbols=5,
        taps=4,
        steps=3,
        input_bits=12,
        phasor_bits=10,
        banks_db=(10, 20, 30),
        form="matrix",
        band=4,
    ),
    model=CpeJointModel,
    rtl=CpeJoint,
    stimuli=shared.block_stimuli,
    comparison=Comparison(_scenario, "joint-phase-wiener", shared.feed_blocks, shared.read_blocks),
)
