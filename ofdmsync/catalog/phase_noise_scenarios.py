"""The published scenarios of the estimators that work under phase noise."""

from ofdmsync_golden.scenarios.integer import IntegerScenario
from ofdmsync_golden.scenarios.joint import JointScenario
from ofdmsync_golden.scenarios.tracking import TrackingScenario

SCENARIOS = (JointScenario(), IntegerScenario(), TrackingScenario())
