"""`cpe-joint`: the common phases of a block, and the channel filter that allows for them."""

from contextlib import suppress
from dataclasses import fields
from typing import Any

from ofdmsync.catalog.entry import Comparison, Entry
from ofdmsync.catalog.shared_channel import block_stimuli, feed_blocks, read_blocks
from ofdmsync.catalog.shared_common_phase import PUBLISHED, SMALL_LINK
from ofdmsync_golden.config.phase_noise.cpe_joint import CpeJointConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.phase_noise.cpe_joint import CpeJointModel
from ofdmsync_golden.link.pilot_block import PilotBlock
from ofdmsync_golden.scenarios.common_phase import CommonPhaseScenario
from ofdmsync_hdl.phase_noise.cpe_joint import CpeJoint


def _scenario(config: CpeJointConfig) -> CommonPhaseScenario:
    """The published channel, if the design is equal taps that cover it; else the design's own."""
    design = {item.name: getattr(config, item.name) for item in fields(PilotBlock)}
    design |= {"filter_continuous": True}
    if config.profile == "uniform" and config.powers is None:
        with suppress(InputError):
            urban = PUBLISHED.updated(
                design | {"profile": "typical-urban", "assumed_taps": config.taps}
            )
            if len(urban.channel.profile) <= config.taps:
                return urban
    return PUBLISHED.updated(design | {"assumed_taps": None})


ENTRIES = (
    Entry[Any](
        name="cpe-joint",
        kind="estimator",
        summary="Common phases without a known channel, and the Wiener filter that allows for them",
        reference=CpeJointConfig(),
        small=CpeJointConfig(
            link=SMALL_LINK,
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
        stimuli=block_stimuli,
        comparison=Comparison(
            scenario=_scenario,
            method="joint-phase-wiener",
            feed=feed_blocks,
            read=read_blocks,
        ),
    ),
)
