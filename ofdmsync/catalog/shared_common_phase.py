"""The published scenario and the small link that `cpe-pilot` and `cpe-joint` share."""

from ofdmsync_golden.link.pilot_patterns import scattered_link
from ofdmsync_golden.scenarios.common_phase import CommonPhaseScenario

PUBLISHED = CommonPhaseScenario()
SMALL_LINK = scattered_link(
    32, 8, carrier_step=2, symbol_step=2, staggered=True, continuous=(2, 12, 22), sample_rate=2.5e5
)

SCENARIOS = (PUBLISHED,)
