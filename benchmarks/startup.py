"""`seisync --help`, and the parsing of the DAG files."""

import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.timing import median_of, python, row, table


def parse_dags() -> None:
    """Airflow forks for each file that it parses, so each is timed in a fork that has met no other."""
    import airflow.sdk  # noqa: F401
    from airflow.dag_processing.dagbag import DagBag

    DagBag(os.environ["AIRFLOW_HOME"])
    for path in sorted(Path("dags").glob("*.py")):
        if not (child := os.fork()):
            started = time.perf_counter()
            bag = DagBag(path)
            print(f"seconds {time.perf_counter() - started}", flush=True)
            os._exit(not bag.dags)
        assert not os.waitpid(child, 0)[1], path


def measure(folder: Path) -> None:
    table("Start-up", "Work", "Seconds")
    row(
        "`seisync --help`",
        f"{median_of(9, [Path(sys.executable).with_name('seisync'), '--help']).wall_s:.2f}",
    )
    settings = os.environ | {"AIRFLOW_HOME": str(folder), "AIRFLOW__CORE__LOAD_EXAMPLES": "false"}
    said = subprocess.check_output(python("startup:parse_dags"), env=settings, text=True).splitlines()
    slowest_s = max(float(line.split()[1]) for line in said if line.startswith("seconds "))
    row("Parsing the slowest DAG file", f"{slowest_s:.2f}")
