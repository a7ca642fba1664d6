"""The tasks and settings that the DAG files share.

Airflow parses it every few minutes, so the pipeline is imported only inside the running tasks. Airflow shows
a task's name and docstring in no chosen language, so they are written in both.
"""

import datetime as dt
import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from airflow.sdk import DAG, Asset, AssetAlias, Connection, CronTriggerTimetable, get_current_context, task
from airflow.sdk.configuration import conf
from airflow.sdk.exceptions import AirflowFailException, AirflowNotFoundException

from seisync.clock import SHANGHAI, business_date
from seisync.errors import SeisyncError, TransientError, explained
from seisync.language import Message, show
from seisync.orchestration import time_limits
from seisync.orchestration.airflow_logs import quieten_libraries, short_lines, translate_log_messages

if TYPE_CHECKING:
    from seisync.orchestration.tasks import Occasion

# A plain outlet would fire on every green task. Through an alias, a task names what it really published.
_PUBLISHED = AssetAlias("seisync_published_layers")
_log = logging.getLogger(__name__)


def layer_asset(layer: str) -> Asset:
    """The Asset that gets an event when a DAG publishes to this layer, or finds that someone has."""
    return Asset(f"seisync://layer/{layer}")


def project_asset() -> Asset:
    """The Asset that gets an event when the evaluation project named in `[risk]` has changed."""
    return Asset("seisync://evaluation/risk-project")


def seisync_dag(dag_id: str, doc: str | None, *, daily_at: str | None = None, **more: Any) -> DAG:
    """`doc` has a heading, then a paragraph that serves as the description. `daily_at` is Shanghai time."""
    schedule = more.pop("schedule", None)
    if daily_at:
        time = dt.time.fromisoformat(daily_at)
        schedule = CronTriggerTimetable(f"{time.minute} {time.hour} * * *", timezone=SHANGHAI.key)
    return DAG(
        dag_id,
        description=" ".join(doc.strip().split("\n\n")[1].split()) if doc else None,
        doc_md=doc,
        schedule=schedule,
        start_date=dt.datetime(2000, 1, 1, tzinfo=dt.UTC),
        catchup=False,
        max_active_runs=1,
        # One slot is left free, so that the watch for earthquakes need not wait for a night to end.
        max_active_tasks=max(conf.getint("core", "parallelism") - 1, 1),
        dagrun_timeout=time_limits.run_timeout(),
        # Only where nobody is watching: Airflow cannot call back for a DAG whose form has a required field.
        on_failure_callback=_alert_if_given_up if schedule is not None else None,
        # Once unpaused, a schedule at once runs its latest missed tick, which may spend API quota.
        is_paused_upon_creation=schedule is not None,
        default_args={
            "owner": "seisync",
            "retries": 3,
            "execution_timeout": time_limits.task_timeout("any"),
            # Stated, because the scheduler ignores this setting for a task that leaves it unsaid.
            "retry_delay": dt.timedelta(seconds=conf.getint("core", "default_task_retry_delay")),
            "retry_exponential_backoff": 2,
        },
        tags={"seisync"},
        **more,
    )


def wire_refresh(kind: str = "nightly") -> None:
    """One run: a task for each source, one for each layer, one for addresses, then the report regardless."""
    night: Any = begin(kind)
    sources = names.override(task_id="sources", task_display_name="列出来源 sources")(night, "sources")
    pulled = pull.partial(night=night).expand(source=sources)
    layers = names.override(task_id="layers", task_display_name="列出图层 layers")(night, "layers")
    refreshed = refresh.partial(night=night).expand(layer=layers)
    ending = report()
    pulled >> refreshed >> addresses() >> ending >> verdict(notify=True)


def wire_rehearsal() -> None:
    rehearse() >> verdict(notify=False)


def wire_publish() -> None:
    publish() >> verdict(notify=False)


def wire_rollback() -> None:
    roll_back() >> verdict(notify=False)


def wire_housekeeping() -> None:
    housekeeping() >> verdict(notify=True)


def wire_risk() -> None:
    risk() >> verdict(notify=True)


def wire_evaluation() -> None:
    evaluation() >> [announce_project(), verdict(notify=True)]


def wire_watch() -> None:
    watch()


@task(task_display_name="开始 begin")
def begin(kind: str = "nightly") -> Any:
    """检查参数，登记本次运行。
    Checks the parameters and records the run.
    """
    with _working() as (tasks, occasion):
        return tasks.begin(occasion, kind)


@task
def names(night: Any, key: str) -> Any:
    """列出下一个任务要逐个处理的对象。
    Lists what the next task is mapped over.
    """
    return night[key]


@task(
    task_display_name="获取数据 pull",
    execution_timeout=time_limits.task_timeout("pull"),
    map_index_template="{{ task.op_kwargs['source'] }}",
)
def pull(night: Any, source: str) -> None:
    """为一个来源的交付数据建立快照。
    Takes snapshots of what one source has delivered.
    """
    with _working(source) as (tasks, occasion):
        _end(source, tasks.pull(occasion, night, source))


@task(
    task_display_name="更新图层 refresh",
    map_index_template="{{ task.op_kwargs['layer'] }}",
    trigger_rule="all_done",
)
def refresh(night: Any, layer: str) -> None:
    """经质量关卡检查后更新一个图层。
    Brings one layer up to date, under the quality gates.
    """
    with _working(layer) as (tasks, occasion):
        _end(layer, tasks.refresh(occasion, night, layer))


# Apart from `report`, which a slow geocoder must not hold up. After the layers, which are its witnesses.
@task(
    task_display_name="按地址定位 addresses",
    trigger_rule="all_done",
    execution_timeout=time_limits.task_timeout("addresses"),
)
def addresses() -> None:
    """为有地址而没有准确位置的记录定位。
    Places the records that have an address and no exact position.
    """
    if night := get_current_context()["ti"].xcom_pull(task_ids="begin"):
        with _working("addresses") as (tasks, occasion):
            tasks.addresses(occasion, night)
            _end("addresses", None)


# The Assets are announced here because a red task announces nothing, and a layer that catches up
# can publish one snapshot and then be blocked on the next.
@task(task_display_name="生成报告 report", trigger_rule="all_done", outlets=[_PUBLISHED])
def report() -> None:
    """生成报告，被拦截或失败的运行也有报告。
    Writes the report, for blocked and failed runs too.
    """
    if not (night := get_current_context()["ti"].xcom_pull(task_ids="begin")):
        raise AirflowFailException(
            show(Message("The run never began, so it has no report. The log of `begin` says why."))
        )
    with _working() as (tasks, occasion):
        late = {
            (step, note["subject"]): tasks.cause_from_json(note["why"])
            for step in ("pull", "refresh", "addresses")
            for note in _notes(step, "out_of_time")
        }
        pulled, refreshed, placed = (_notes(step, "ended") for step in ("pull", "refresh", "addresses"))
        _announce(tasks.report(occasion, night, pulled, refreshed, late, bool(placed)))


# One task, because each night is planned on what the one before left in memory.
@task(task_display_name="试运行 rehearse", execution_timeout=time_limits.task_timeout("rehearse"))
def rehearse() -> None:
    """逐夜生成计划和报告，不发布。
    Plans and reports each night in turn, and publishes nothing.
    """
    with _working() as (tasks, occasion):
        get_current_context()["ti"].xcom_push("ending", tasks.rehearse(occasion))


@task(task_display_name="发布 publish", outlets=[_PUBLISHED])
def publish() -> None:
    """发布已接受但尚未发布的审核项。
    Publishes the reviews that were accepted and left for later.
    """
    with _working() as (tasks, occasion):
        _announce(tasks.publish(occasion))


@task(task_display_name="回滚 roll_back", outlets=[_PUBLISHED])
def roll_back() -> None:
    """回滚表单中所填的运行。
    Reverses the runs named in the form.
    """
    with _working() as (tasks, occasion):
        _announce(tasks.roll_back(occasion))


@task(task_display_name="备份与清理 housekeeping", execution_timeout=time_limits.task_timeout("housekeeping"))
def housekeeping() -> None:
    """先备份，再按保留期限清理。
    Makes a backup, then applies retention.
    """
    with _working() as (tasks, occasion):
        tasks.housekeeping(occasion)
    _done()


@task(task_display_name="计算风险 risk", execution_timeout=time_limits.task_timeout("risk"))
def risk() -> None:
    """计算新一版的地震危险性与风险。
    Computes a new version of hazard and risk.
    """
    with _working() as (tasks, occasion):
        tasks.risk(occasion)
    _done()


@task(task_display_name="评价成果入库 evaluation", execution_timeout=time_limits.task_timeout("evaluation"))
def evaluation() -> None:
    """将通过检查的评价成果入库，再同步各项目。
    Loads the evaluation deliveries that pass their check, then syncs the projects.
    """
    with _working() as (tasks, occasion):
        tasks.evaluation(occasion)
    _done()


# Apart from `evaluation`, which is red if any delivery was refused, and would then announce nothing.
@task(task_display_name="通知项目变更 announce_project", trigger_rule="all_done", outlets=[_PUBLISHED])
def announce_project() -> None:
    """风险计算所用的评价项目有变更时，触发风险 DAG。
    Triggers the risk DAG if the evaluation project that it uses has changed.
    """
    with _working() as (tasks, occasion):
        if project := tasks.changed_project(occasion):
            get_current_context()["outlet_events"][_PUBLISHED].add(
                project_asset(), extra={"project": project}
            )


# The next poll is its next try. It tells the webhooks itself, once for each outage and not at every poll.
@task(
    task_display_name="监视地震 watch",
    retries=0,
    priority_weight=1000,
    execution_timeout=time_limits.task_timeout("watch"),
)
def watch() -> None:
    """查询各地震速报源，为达到条件的地震生成简报。
    Asks the earthquake feeds, and makes the briefs that are due.
    """
    with _working() as (tasks, occasion):
        tasks.watch(occasion)


@task(task_display_name="结论 verdict", trigger_rule="all_done", retries=0)
def verdict(notify: bool) -> None:
    """如有拦截或失败，将本次 DAG 运行标红并发送告警。
    Turns the DAG run red, and calls the webhooks, if anything was blocked or failed.
    """
    (last,) = get_current_context()["task"].upstream_task_ids
    ending = next(iter(_notes(last, "ending")), None)
    if ending is None or ending["status"] in ("blocked", "failed"):
        notes = [*_notes("begin", "cause"), *_notes(last, "cause")]
        # Whoever triggered a publication or a rollback has not watched it for hours.
        notify = notify or (last != "rehearse" and bool(_notes(last, "out_of_time")))
        with _working() as (tasks, occasion):
            causes = [tasks.cause_from_json(note) for note in notes]
            tasks.raise_alarm(occasion, ending, causes, notify=notify)
    elif notify:
        with _working() as (tasks, occasion):
            tasks.send_late_alerts(occasion)


@contextmanager
def _working(subject: str = "") -> Iterator[tuple[Any, "Occasion"]]:
    """Hand a task its bodies and occasion, limit its time, and let Airflow retry only a fault that may pass.

    `subject` is what the report names if the task runs out of time.
    """
    quieten_libraries()
    from seisync.orchestration import tasks

    translate_log_messages()
    context = get_current_context()
    dag_run, ti = context["dag_run"], context["ti"]
    if not (folder := os.environ.get("SEISYNC_WORKSPACE")):
        raise AirflowFailException(
            show(Message("Set SEISYNC_WORKSPACE to the workspace's folder on every Airflow worker."))
        )
    occasion = tasks.Occasion(
        folder=Path(folder),
        # `ds` is a UTC date, the data interval has no length, and a manual run may have no logical date.
        moment=context.get("logical_date") or dag_run.run_after,
        actor=dag_run.triggering_user_name or "airflow",
        # Airflow can be set not to merge the two, and would then drop a `dry_run` without a word.
        form={**context["params"], **(dag_run.conf or {})},
        base_url=conf.get("api", "base_url", fallback=None) or "",
        secret=_password_of,
    )
    now = dt.datetime.now(dt.UTC)
    # `airflow dags test` gives a run its logical date as its start, however long ago that was.
    limit = time_limits.limit_of(ti.task_id, now - max(dag_run.start_date or now, dag_run.run_after))
    try:
        with time_limits.within(limit, _trace_for_next_try(ti, occasion.folder)):
            yield tasks, occasion
    except Exception as raised:
        error = explained(raised, occasion.folder)
        ti.xcom_push("cause", cause := tasks.cause_as_json(error))
        shown: BaseException | None = None if error is raised else raised
        if isinstance(error, time_limits.OutOfTimeError):
            ti.xcom_push("out_of_time", {"subject": subject, "why": cause})
            shown = error.__cause__  # where it hung
        for line in (lines := short_lines(str(error))):
            _log.error(line)
        # Said twice, since Airflow puts a traceback in between, and opens a log at its end.
        kind = TransientError if isinstance(error, TransientError) else AirflowFailException
        raise kind("\n".join(lines)) from shown


def _trace_for_next_try(ti: Any, workspace: Path) -> Path | None:
    """A file, because Airflow clears a task's XComs before it tries again."""
    if ti.try_number > ti.max_tries:
        return None
    name = hashlib.sha256(f"{ti.dag_id} {ti.run_id} {ti.task_id} {ti.map_index}".encode()).hexdigest()
    return workspace / "logs" / f"task-{name[:16]}.stack"


def _alert_if_given_up(context: Any) -> None:
    """Airflow skips `verdict` with the rest of a run that it gives up. The DAG processor calls this."""
    if context.get("reason") != "timed_out" or not (folder := os.environ.get("SEISYNC_WORKSPACE")):
        return
    from seisync.orchestration.alerts import Alert
    from seisync.orchestration.webhooks import send_alert

    translate_log_messages()
    cause = Message(
        "Airflow gave up a run of {dag} at its time limit, with no report. "
        "Check that its workers are running.",
        dag=context["dag"].dag_id,
    )
    send_alert(Path(folder), Alert.of_fault(cause, business_date(context.get("logical_date"))), _password_of)


def _end(name: str, fault: SeisyncError | None) -> None:
    """Tell `report` that this task has left its outcome, then fail if that was a bad one."""
    get_current_context()["ti"].xcom_push("ended", name)
    if fault:
        raise fault


def _notes(task_id: str, key: str) -> list[Any]:
    """What a task, or each of its mapped instances, left under a key."""
    found = get_current_context()["ti"].xcom_pull(task_ids=task_id, key=key)
    return [found] if isinstance(found, str | dict) else [note for note in found or () if note]


def _done() -> None:
    """Tell `verdict` that a task which makes no report has ended well."""
    get_current_context()["ti"].xcom_push("ending", {"status": "done"})


def _announce(ending: dict[str, Any]) -> None:
    context = get_current_context()
    for layer in ending["published"]:
        extra = {"run": ending["run"], "date": ending["date"], "report": ending["report"]}
        context["outlet_events"][_PUBLISHED].add(layer_asset(layer), extra=extra)
    context["ti"].xcom_push("ending", ending)


def _password_of(connection: str) -> str | None:
    try:
        password: str | None = Connection.get(connection).password
    except AirflowNotFoundException:
        return None
    return password
