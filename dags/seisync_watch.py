"""
### 地震监视 Earthquake watch

每 5 分钟查询一次地震速报源，为本区域附近达到震级的地震生成简报。
Asks the earthquake feeds every five minutes, and makes a brief of a large enough event near the region.

- 先在 `seisync.toml` 的 `[brief]` 中设置 `from_magnitude`，再启用本 DAG。
- 它不产生运行记录、报告或快照。地震目录仍由每夜更新维护。
- **运行标红**表示有速报源没有应答，或简报未能生成。持续半小时后发送一次告警。

---

- Set `from_magnitude` in `[brief]` of `seisync.toml`, then unpause it.
- It makes no run, report or snapshot. The nightly run still keeps the catalogue.
- **A red run** means that a feed did not answer or a brief could not be made. The webhooks are told once,
  when that has lasted half an hour.
"""

from airflow.sdk import CronTriggerTimetable

from seisync.clock import SHANGHAI
from seisync.orchestration.wiring import seisync_dag, wire_watch

with seisync_dag(
    "seisync_watch",
    __doc__,
    dag_display_name="地震监视 seisync_watch",
    schedule=CronTriggerTimetable("*/5 * * * *", timezone=SHANGHAI.key),
):
    wire_watch()
