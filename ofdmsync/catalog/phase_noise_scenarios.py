"""The published scenarios of the estimators that work under phase noise."""

from ofdmsync_golden.link.scenarios.integer import IntegerScenario
from ofdmsync_golden.link.scenarios.joint import JointScenario
from ofdmsync_golden.link.scenarios.tracking import TrackingScenario

SCENARIOS = (JointScenario(), IntegerScenario(), TrackingScenario())
