"""Hazard and risk from a workspace's layers. It reads the stores and never writes to them."""

from seisync.risk.assessment import Assessment, assess
from seisync.risk.inputs import Inputs, gather_inputs
from seisync.risk.output import write_assessment, write_scenario
from seisync.risk.scenario import Scenario, estimate_scenario

__all__ = [
    "Assessment",
    "Inputs",
    "Scenario",
    "assess",
    "estimate_scenario",
    "gather_inputs",
    "write_assessment",
    "write_scenario",
]
