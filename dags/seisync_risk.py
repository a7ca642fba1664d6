"""
### 地震灾害风险 Hazard and risk

任一输入图层的资产（Asset）有更新，或 `[risk]` 所指的评价项目有变更时，向 `risk/results/` 写入新一版结果。
Writes a new version to `risk/results/` whenever one of its input layers' Assets has an event, or the
evaluation project named in `[risk]` changes.

- 待 `seisync risk --check` 确认输入齐备后，再启用本 DAG。
- 从命令行所做的变更，要到下一次每夜更新之后才会触发它。如需提前，请手动触发。
- **运行标红**表示缺少输入，或参数文件未通过质量关卡，日志会指明是哪一项。此前各版结果保持不变。

---

- Unpause it once `seisync risk --check` finds the inputs ready.
- A change made from the command line reaches it after the next night. Trigger it by hand to have it sooner.
- **A red run** means that an input is missing or a parameter file failed its gate. The log names which.
  Earlier versions are left as they are.
"""

from airflow.sdk import AssetAny

from seisync.orchestration.wiring import layer_asset, project_asset, seisync_dag, wire_risk

LAYERS = ("population", "economy", "buildings", "seismic_belt", "source_zone", "site_class", "fault")

with seisync_dag(
    "seisync_risk",
    __doc__,
    dag_display_name="地震灾害风险 seisync_risk",
    schedule=AssetAny(*map(layer_asset, LAYERS), project_asset()),
):
    wire_risk()
