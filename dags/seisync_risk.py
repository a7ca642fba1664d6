"""
### Hazard and risk 地震灾害风险

Writes a new version to `risk/results/` whenever one of its input layers' Assets has an event.

- Unpause it once `seisync risk --check` finds the inputs ready.
- A change made from the command line reaches it after the next night. Trigger it by hand to have it sooner.
- **A red run** means that an input is missing or a parameter file failed its gate. The log names which.
  Earlier versions are left as they are.
"""

from airflow.sdk import AssetAny

from seisync.orchestration.wiring import layer_asset, seisync_dag, wire_risk

LAYERS = ("population", "economy", "buildings", "seismic_belt", "source_zone", "site_class", "fault")

with seisync_dag("seisync_risk", __doc__, schedule=AssetAny(*map(layer_asset, LAYERS))):
    wire_risk()
