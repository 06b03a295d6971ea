"""The published pilot-grid scenario, whose float methods `compare` takes by name."""

from ofdmsync_golden.link.scenarios.pilot_grid import PilotGridScenario

SCENARIOS = (PilotGridScenario(),)
