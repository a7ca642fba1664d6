"""Paging through 60,000 records at the OGC API - Features service, over loopback."""

import subprocess
import sys
import time
from contextlib import contextmanager

import requests

from benchmarks.timing import row, table
from tests.agency import CORES, Agency
from tests.ogc_service import SCHOOLS, Service, change, href, on_loopback, publish
from tests.review_desk import run_cli

RECORDS = 60_000
_GDAL = (
    "import pyogrio, sys; "
    f"assert len(pyogrio.read_dataframe(sys.argv[1], layer='{SCHOOLS}', USERPWD=sys.argv[2])) == {RECORDS}"
)


@contextmanager
def timed(what):
    started = time.perf_counter()
    yield
    row(what, f"{time.perf_counter() - started:.2f}")


def read_all(session, url, expected):
    received = 0
    while url:
        page = session.get(url).json()
        received, url = received + page["numberReturned"], href(page, "next")
    assert received == expected
    return page["cursor"]


def school(number):
    place = {"lon": round(111 + number % 250 * 0.008, 6), "lat": round(36 + number // 250 * 0.008, 6)}
    name = f"{CORES[number % len(CORES)]}第{number}中学"
    return change("add", f"S{number}", name=name, address=f"云岭路{number}号", county_code="140105", **place)


def measure(folder):
    workspace = Agency(run_cli, folder).workspace
    publish(workspace, [school(number) for number in range(RECORDS)])
    service = Service(workspace.root)
    table("Serving", "Work", "Seconds")
    with on_loopback(service.app) as address, requests.Session() as session:
        session.trust_env, session.auth = False, ("any", service.token)
        layer = f"{address}/ogc/collections/{SCHOOLS}"
        with timed("The first page after a change, which reads the layer"):
            session.get(f"{layer}/items").raise_for_status()
        for limit in (1000, 10_000):
            with timed(f"All pages, of {limit:,}"):
                cursor = read_all(session, f"{layer}/items?limit={limit}", RECORDS)
        with timed("The whole layer through GDAL, in a new process"):
            subprocess.run(
                [sys.executable, "-c", _GDAL, f"OAPIF:{address}/ogc", f"any:{service.token}"], check=True
            )
        publish(workspace, [change("retire", f"S{number}") for number in range(0, RECORDS, 100)])
        with timed("The changes, after a run that changed 1%"):
            cursor = read_all(session, f"{layer}/changes?since={cursor}", RECORDS // 100)
        with timed("The changes, when there are none"):
            read_all(session, f"{layer}/changes?since={cursor}", 0)
