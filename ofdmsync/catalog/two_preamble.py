"""The published two-preamble scenario, whose float methods `compare` takes by name."""

from ofdmsync_golden.link.scenarios.two_preamble import TwoPreambleScenario

SCENARIOS = (TwoPreambleScenario(),)
