"""Runs DAGs under real Airflow, with `dag.test()`, one for each line of JSON on standard input.

It is a program of its own because importing Airflow takes over the logging and settings of a process.
"""

import datetime as dt
import json
import os
import signal
import sys
import time
import traceback
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import sqlalchemy as sa
from airflow.dag_processing.dagbag import DagBag
from airflow.models.asset import AssetEvent
from airflow.utils import db
from airflow.utils.session import create_session

from seisync.errors import TransientError
from seisync.files import bundled


def minutes(limit):
    return limit and limit.total_seconds() / 60


def parse():
    """Each file's cost in CPU seconds, which a busy machine does not inflate, and what they imported."""
    dags, seconds, before = {}, {}, set(sys.modules)
    for path in sorted(bundled("dags").glob("*.py")):
        start = time.process_time()
        bag = DagBag(path)
        seconds[path.stem] = time.process_time() - start
        assert not bag.import_errors, bag.import_errors
        dags |= bag.dags
    described = {
        name: {
            "description": dag.description,
            "paused": dag.is_paused_upon_creation,
            "form": list(dag.params),
            "minutes": {task.task_id: minutes(task.execution_timeout) for task in dag.tasks},
            "run_minutes": minutes(dag.dagrun_timeout),
            "shown": [
                *(dag.dag_display_name, dag.description, dag.doc_md),
                *(text for task in dag.tasks for text in (task.task_display_name, task.doc_md)),
                *(
                    text
                    for field in map(dag.params.get_param, dag.params)
                    for text in (field.schema["title"], field.description)
                ),
            ],
        }
        for name, dag in dags.items()
    }
    return dags, {"seconds": seconds, "imported": sorted(set(sys.modules) - before), "dags": described}


def failing_once(target, message):
    """Make a function of seisync's raise the first time: a passing fault, or with no message a crash.

    With the message `hang`, its time runs out instead.
    """
    faults = [TransientError(message) if message else RuntimeError("cut short")]
    original = patch(target).get_original()[0]

    def stand_in(*arguments, **options):
        if message == "hang":
            signal.raise_signal(signal.SIGALRM)
        if faults:
            raise faults.pop()
        return original(*arguments, **options)

    return patch(target, stand_in)


def run(dag, at, conf, environment, fault):
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, environment))
        if fault == "given up":
            for reason in ("task_failure", "timed_out"):
                dag.on_failure_callback({"dag": dag, "reason": reason})
            return {}
        if fault:
            stack.enter_context(failing_once(*fault))
        dag_run = dag.test(logical_date=at and dt.datetime.fromisoformat(at), run_conf=conf)
    with create_session() as session:
        tasks = {
            ti.task_id + (f"[{ti.rendered_map_index}]" if ti.map_index >= 0 else ""): [
                ti.state,
                ti.try_number,
            ]
            for ti in dag_run.get_task_instances(session=session)
        }
        events = session.scalars(sa.select(AssetEvent).where(AssetEvent.source_run_id == dag_run.run_id))
        assets = {event.asset.uri: event.extra for event in events}
    return {"state": dag_run.state, "tasks": tasks, "assets": assets}


if __name__ == "__main__":
    db.upgradedb()
    _, parsed = parse()
    for line in sys.stdin:
        asked = json.loads(line)
        answer = Path(asked.pop("answer"))
        try:
            # Airflow writes a run's conf into the DAG's own parameters. A real task parses the file anew.
            result = run(parse()[0][asked.pop("dag")], **asked) if asked else parsed
        except Exception:
            result = {"crash": traceback.format_exc()}
        sys.stdout.flush()
        answer.with_suffix(".part").write_text(json.dumps(result))
        answer.with_suffix(".part").replace(answer)
