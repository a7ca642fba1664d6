"""
### 每夜更新 The nightly refresh

北京时间 02:00 获取各来源的数据，经质量关卡检查后更新各图层，并生成报告。
At 02:00 Shanghai time, pulls each source, brings each layer up to date under the quality gates, and writes
the report.

- **`refresh` 标红**表示一个图层被拦截或失败，其日志给出原因和报告链接。其他图层照常更新。
- **被拦截的图层**需要更正后重新交付，或通过 `seisync_update` 豁免。
- **错过的每夜更新**由下一次运行补上。如需每夜各有一份报告，请使用 Airflow 的回填（Backfill）：
  旧数据不会覆盖新数据，也不会为过去的日期调用在线服务。
- **在此触发或回填都是正式运行**，涵盖所有图层。试运行请用 `seisync_rehearsal`。
- **启用本 DAG** 时，会立即补跑最近错过的一夜。

---

- **A red `refresh`** is one layer that was blocked or failed. Its log gives the cause and the report's
  link. The other layers go on.
- **A blocked layer** needs a corrected delivery, or a waiver through `seisync_update`.
- **Missed nights** are caught up by the next run. For a report on each, use Airflow's Backfill: old data
  never overwrites new, and no live service is called for a past date.
- **A trigger or backfill here is for real**, over all layers. To rehearse, use `seisync_rehearsal`.
- **Switching this DAG on** runs the latest missed night at once.
"""

from seisync.orchestration.forms import nightly_form
from seisync.orchestration.wiring import seisync_dag, wire_refresh

with seisync_dag(
    "seisync_nightly",
    __doc__,
    dag_display_name="每夜更新 seisync_nightly",
    daily_at="02:00",
    params=nightly_form(),
):
    wire_refresh()
