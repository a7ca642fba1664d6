"""
### The nightly refresh

Every night at 02:00 Shanghai time, this pulls each source, brings each layer up to date under the quality
gates, and writes the run's report. The workspace is the folder named by `SEISYNC_WORKSPACE`.

A red `refresh` task means that its layer was blocked or failed, and its log gives the cause. The other
layers go on, and the report is written regardless.
"""

import datetime as dt
import os
from typing import Any

import pendulum
from airflow.sdk import CronTriggerTimetable, dag, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException


def _workspace() -> Any:
    from seisync.workspace import Workspace

    return Workspace.open(os.environ["SEISYNC_WORKSPACE"])


@dag(
    dag_id="seisync_nightly",
    schedule=CronTriggerTimetable("0 2 * * *", timezone="Asia/Shanghai"),
    start_date=pendulum.datetime(2020, 1, 1, tz="Asia/Shanghai"),
    catchup=False,
    max_active_runs=1,
    default_args={"retries": 3, "retry_delay": dt.timedelta(minutes=2), "retry_exponential_backoff": 2},
    doc_md=__doc__,
    tags=["seisync"],
)
def seisync_nightly() -> None:
    @task
    def begin() -> dict[str, Any]:
        from seisync import clock, pipeline

        context = get_current_context()
        # `ds` is a UTC date, and a manual run may have no logical date at all.
        moment = context.get("logical_date") or context["dag_run"].run_after
        request = pipeline.Request(date=clock.business_date(moment), actor="airflow")
        night = pipeline.begin_night(_workspace(), request)
        return {"run": night.run.model_dump_json(), "sources": night.sources, "layers": night.layers}

    @task
    def names(found: Any) -> Any:
        return found

    @task(map_index_template="{{ task.op_kwargs['source'] }}")
    def pull(run: Any, source: str) -> None:
        from seisync import pipeline
        from seisync.store import Run

        outcome = pipeline.pull_source(_workspace(), Run.model_validate_json(run), source)
        if outcome.error:
            raise (RuntimeError if outcome.retry else AirflowFailException)(outcome.error)

    @task(map_index_template="{{ task.op_kwargs['layer'] }}", trigger_rule="all_done")
    def refresh(run: Any, layer: str) -> None:
        from seisync import pipeline
        from seisync.store import Run

        for outcome in pipeline.refresh_layer(_workspace(), Run.model_validate_json(run), layer):
            if outcome.exit_status:
                raise (RuntimeError if outcome.step.retry else AirflowFailException)(outcome.step.message)

    @task(trigger_rule="all_done")
    def report(run: Any) -> None:
        from seisync import pipeline
        from seisync.store import Run

        finished = pipeline.finish_run(_workspace(), Run.model_validate_json(run))
        if finished.exit_status:
            raise AirflowFailException(finished.verdict)

    night: Any = begin()
    pulled = pull.partial(run=night["run"]).expand(source=names.override(task_id="sources")(night["sources"]))
    refreshed = refresh.partial(run=night["run"]).expand(
        layer=names.override(task_id="layers")(night["layers"])
    )
    pulled >> refreshed >> report(night["run"])


seisync_nightly()
