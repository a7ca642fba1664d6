import datetime as dt
import logging
from functools import partial

import pydantic
import pytest

from seisync.errors import SeisyncError
from seisync.geo.region import Region
from seisync.layers import builtin_layers
from seisync.sources import SnapshotStore, Source, pull
from tests.wording import assert_chinese


@pytest.fixture
def store(tmp_path):
    return SnapshotStore(tmp_path / "snapshots")


@pytest.fixture
def night(tmp_path, store, monkeypatch):
    """Pull a source named poi, with these settings, on a day of January 2026."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def run(day, settings, *, today=None, region="140100", secret=None):
        source = pydantic.TypeAdapter(Source).validate_python({"layers": {"middle_school": {}}} | settings)
        assert source.kind == "inbox" or source.url.startswith(("http://127.0.0.1:", "https://127.0.0.1:"))
        first = dt.date(2025, 12, 31)
        pulling = partial(
            pull,
            "poi",
            source,
            inbox=tmp_path / "inbox",
            snapshots=store,
            region=Region(region) if isinstance(region, str) else region,
            layers=builtin_layers(),
            date=first + dt.timedelta(day),
            today=first + dt.timedelta(today or day),
            secret=secret,
        )
        # Every warning and error that these tests bring about must also come out in Chinese.
        try:
            pulled = pulling()
        except SeisyncError as error:
            assert_chinese(str(error))
            raise
        for warning in pulled.warnings:
            assert_chinese(warning)
        return pulled

    return run


@pytest.fixture
def waits(monkeypatch):
    """The seconds that retries would have waited."""
    asked = []
    monkeypatch.setattr("seisync.sources.network.sleep", asked.append)
    return asked


@pytest.fixture
def exposed(store, caplog, monkeypatch):
    """All the text in which a secret must not appear: logs, stored files, and an error's whole chain."""
    monkeypatch.setattr(logging.getLogger("seisync"), "propagate", True)
    monkeypatch.setattr(logging.getLogger("seisync"), "handlers", [])
    caplog.set_level(logging.DEBUG, "seisync")
    caplog.set_level(logging.DEBUG)

    def gather(error=None):
        texts = [caplog.text]
        texts += [f"{p} {p.read_text('utf-8', 'replace')}" for p in store.root.rglob("*") if p.is_file()]
        while error:
            texts.append(f"{error!r} {vars(error)}")
            error = error.__cause__ or error.__context__
        return "\n".join(texts)

    return gather
