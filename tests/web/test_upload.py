"""Uploads through the routes. Their tasks run in this process, but for the test of the real worker."""

import datetime as dt
import os
import threading

import geopandas as gpd
import pytest
from lxml import html

from seisync import clock
from seisync.errors import TransientError
from seisync.pipeline import import_file, roll_back, run_housekeeping
from seisync.pipeline.uploads import runs, staging, tasks, worker
from seisync.reading import ReadOptions
from seisync.web.upload_words import controls_in, in_page_terms
from tests.agency import schools
from tests.review_desk import HOSTILE, LAYER, run_cli
from tests.serving import wait_until
from tests.web.upload_steps import gbk_table, work_in_process
from tests.wording import english_in

_RUN_WORKER = tasks.run_worker
NEW = [row | {"name": row["name"].replace("中学", "小学")} for row in schools(4)]
TABLE = gbk_table(NEW, "学校名称")
CHOICES = {"layer": "primary_school", "kind": "register", "datum": "cgcs2000", "mode": "full-load"}


class Sending:
    """One upload, as the page's script would drive it."""

    def __init__(self, client, files=None, **choices):
        files = files or {"小学.csv": TABLE}
        self.client, self.choices = client, CHOICES | choices
        parts = [{"name": name, "size": len(content)} for name, content in files.items()]
        self.id = client.post("/upload/begin", json={"files": parts, "choices": self.choices}).json()["id"]
        for number, content in enumerate(files.values()):
            if isinstance(content, bytes):
                assert self.post("file", {"number": number}, content=content).status_code == 200

    def post(self, step, query=None, **body):
        return self.client.post(f"/upload/{step}", params={"id": self.id} | (query or {}), **body)

    def progress(self):
        return self.client.get("/upload/progress", params={"id": self.id}).json()

    def page(self, *, wait=True):
        wait_until(lambda: not (wait and self.progress()["busy"]), 120, "the upload's task")
        response = self.client.get("/upload", params={"id": self.id})
        assert response.status_code == 200, response.text
        return html.fromstring(response.text)

    def do(self, step, **changed):
        self.choices |= changed
        assert (response := self.post(step, json=self.choices)).status_code == 202, response.text
        return self.page()

    def rehearsed(self):
        self.do("read")
        (self.dry_run,) = self.do("rehearse").xpath("//*[@id='publish']/@value")
        return self

    def publish(self):
        return self.post("publish", {"dry_run": self.dry_run})


def text(page, element_id):
    return " ".join(" ".join(page.get_element_by_id(element_id).itertext()).split())


def staged_files(desk):
    return [path for path in desk.root.glob(".uploads/*/files/**/*") if path.is_file()]


@pytest.fixture
def operator(visit, monkeypatch):
    work_in_process(monkeypatch)
    return visit("operator")


def test_a_delivery_is_published_once_in_its_senders_name_and_can_be_undone(desk, operator):
    store, snapshots = desk.workspace.store, desk.workspace.snapshots
    before = store.runs(), snapshots.sources()
    sending = Sending(operator, data_date="2020-05-01").rehearsed()
    assert "0 → 4" in text(sending.page(), "dry-run")
    assert (store.runs(), snapshots.sources()) == before
    assert not list(snapshots.root.glob("rehearsals/*"))
    assert f"{sending.dry_run}/report.html" in operator.get("/report", params={"run": sending.dry_run}).text

    assert [sending.publish().status_code for _ in range(2)] == [202, 202]
    assert "4 added" in text(sending.page(), "outcome")
    assert sending.publish().status_code == 202
    assert not sending.progress()["busy"]
    assert sending.post("read", json=CHOICES).status_code == 409
    (run,) = store.runs()[len(before[0]) :]
    assert (run.actor, run.parameters["file"], run.parameters["data_date"]) == (
        "operator",
        "小学.csv",
        "2020-05-01",
    )
    assert (store.size("primary_school"), staged_files(desk)) == (4, [])
    roll_back(desk.workspace, [run.id], reason="wrong file")
    assert store.size("primary_school") == 0
    assert run_cli("verify", "-w", desk.root).status == 0


def test_a_dry_run_holds_only_for_its_choices_its_day_and_its_settings(desk, operator, monkeypatch):
    sending = Sending(operator).rehearsed()
    with monkeypatch.context() as patch:
        tomorrow = clock.business_date() + dt.timedelta(1)
        patch.setattr(clock, "business_date", lambda moment=None: tomorrow)
        assert "of an earlier day" in sending.publish().json()["message"]
    desk.configure("[layers.primary_school]\nmove_m = 50")
    assert "settings have changed" in sending.publish().json()["message"]
    unseen = sending.post("rehearse", json=CHOICES | {"datum": "gcj02"})
    assert "has not been read with these choices" in unseen.json()["message"]
    assert sending.do("read", datum="gcj02").xpath("//*[@id='publish' or @id='dry-run']") == []
    assert "choices have changed" in sending.publish().json()["message"]


def test_a_layer_that_changed_since_the_dry_run_gets_nothing_unseen(desk, operator, monkeypatch):
    sending = Sending(operator).rehearsed()
    (earlier := desk.root / "先到.csv").write_bytes(gbk_table(NEW[:1], "学校名称"))
    import_file(desk.workspace, earlier, "primary_school", ReadOptions(crs="cgcs2000"))
    assert "The layer has changed" in sending.publish().json()["message"]
    page = sending.page()
    assert "The layer has changed" in text(page, "outdated")
    assert page.xpath("//*[@id='publish']") == []

    # As if the other run had got in just after the check.
    monkeypatch.setattr(runs.DryRun, "why_outdated", lambda *_: None)
    assert sending.publish().status_code == 202
    assert "no longer do what its dry run showed" in text(sending.page(), "error")
    assert desk.workspace.store.size("primary_school") == 1


def test_a_blocked_gate_gives_its_cause_and_is_waived_with_a_reason(desk, operator):
    table = gbk_table([*NEW, *(row | {"lon": "东边"} for row in schools(20, 10))], "学校名称")
    sending = Sending(operator, {"小学.csv": table})
    sending.do("read")
    page = sending.do("rehearse")
    (check,) = page.xpath("//@data-waive")
    assert "20 of 24" in text(page, "dry-run")
    assert page.xpath("//*[@id='publish']") == []
    sending.dry_run = page.xpath("//*[@id='dry-run']//a/@href")[0].rpartition("=")[2]
    assert "did not pass" in sending.publish().json()["message"]
    assert sending.post("rehearse", json=CHOICES | {"waivers": {check: " "}}).status_code == 400

    (sending.dry_run,) = sending.do("rehearse", waivers={check: HOSTILE}).xpath("//*[@id='publish']/@value")
    sending.publish()
    assert HOSTILE in text(sending.page(), "outcome")
    assert desk.workspace.store.runs()[-1].parameters["waivers"] == {check: HOSTILE}


def test_the_reading_shows_faulty_and_outlying_rows_and_takes_a_unit(visit, operator):
    table = "名称,经度,纬度,面积,别名\n云岭公园,112.56,37.73,2.5,甲\n"
    table += "青禾公园,东边,37.7,1,乙\n松柏公园,121.4,31.2,1,丙\n"
    sending = Sending(operator, {"避难.csv": table.encode()}, layer="shelter")
    page = sending.do("read")
    assert text(page, "balance") == "3 Rows in the file 1 Usable 0 Left out 2 Faulty, and quarantined"
    assert "3 青禾公园" in text(page, "quarantine")
    assert text(page, "extras") == "别名"
    points = operator.get("/upload/points", params={"id": sending.id}).json()
    assert points == {
        "inside": [[112.56, 37.73, "云岭公园"]],
        "doubted": [],
        "outside": [[121.4, 31.2, "松柏公园"]],
    }
    assert "公顷" in page.xpath("//*[@data-unit='area_m2']/option/text()")
    assert "25000" in text(sending.do("read", units={"area_m2": "公顷"}), "sample")
    refused = sending.do("read", datum="none")
    assert "Give “Datum”: gcj02 for Amap" in text(refused, "refusal")
    assert refused.xpath("//fieldset[@aria-invalid]/legend/text()") == ["Datum"]


def test_every_state_is_in_chinese_and_keeps_users_text_as_text(visit, operator):
    client = visit("operator", "zh")
    table = gbk_table([NEW[0] | {"name": HOSTILE}, *NEW[1:]], HOSTILE[:30])
    sending = Sending(client, {f"{HOSTILE}.csv": table}, kind="baseline")
    pages = [sending.do("read"), sending.do("read", columns={"name": HOSTILE[:30]}), sending.do("rehearse")]
    (sending.dry_run,) = pages[-1].xpath("//*[@id='publish']/@value")
    sending.publish()
    pages += [sending.page(), html.fromstring(client.get("/upload").text)]
    assert HOSTILE in text(pages[3], "outcome")
    for page in pages:
        assert page.xpath("//img | //script[not(@src)]") == []
        assert [it for it in page.itertext() if "--" in it or (english_in(it) and "=1+2" not in it)] == []


def test_a_shapefile_comes_in_parts(operator, tmp_path):
    points = gpd.points_from_xy([row["lon"] for row in NEW], [row["lat"] for row in NEW])
    gpd.GeoDataFrame({"name": [row["name"] for row in NEW]}, geometry=points, crs=4490).to_file(
        tmp_path / "小学.shp"
    )
    files = {path.name: path.read_bytes() for path in sorted(tmp_path.glob("小学.*"))}
    sending = Sending(operator, files, datum="declared")
    assert "4 Usable" in text(sending.do("read"), "balance")
    assert "does have coordinates" in text(sending.do("read", datum="none"), "refusal")


def test_what_is_too_large_cut_short_or_sent_twice_is_refused(desk, operator):
    desk.configure("[pages]\nupload_limit_mb = 1")
    parts = [{"name": name, "size": 600_000} for name in ("a.shp", "a.dbf")]
    refusal = operator.post("/upload/begin", json={"files": parts, "choices": CHOICES})
    assert "limit of 1 MB. Pack it as a zip" in refusal.json()["message"]
    no_datum = {"files": parts[:1], "choices": {"layer": LAYER, "kind": "poi"}}
    assert operator.post("/upload/begin", json=no_datum).status_code == 422

    sending = Sending(operator, {"a.csv": range(10)})
    statuses = [sending.post("file", {"number": 0}, content=bytes(size)).status_code for size in (11, 9)]
    assert statuses == [413, 400]
    assert [path.name for path in desk.root.glob(".uploads/*/*")] == ["upload.json"]
    assert "did not arrive whole" in sending.post("read", json=CHOICES).json()["message"]
    assert [sending.post("file", {"number": 0}, content=bytes(10)).status_code for _ in range(2)] == [
        200,
        409,
    ]


def test_an_upload_is_its_senders_alone_and_goes_when_abandoned(desk, visit, operator):
    sending, other = Sending(operator, {"../../inbox/a.csv": TABLE}), visit("colleague")
    (staged,) = staged_files(desk)
    assert staged.name == "_.._inbox_a.csv"
    assert (desk.root / ".uploads").stat().st_mode & 0o077 == 0
    assert sending.id in operator.get("/upload").text
    assert sending.id not in other.get("/upload").text
    assert other.get("/upload", params={"id": sending.id}).status_code == 400
    assert other.post("/upload/discard", params={"id": sending.id}).status_code == 400
    viewers = visit("viewer").get("/upload").text
    assert "may read, but not upload" in viewers and "<form" not in viewers

    Sending(operator).post("discard")
    kept = Sending(operator)
    os.utime(staged.parents[2], (0, 0))
    backup = run_housekeeping(desk.workspace).backup
    assert [path.parents[2].name for path in staged_files(desk)] == [kept.id]
    assert not list(backup.path.rglob("upload.json"))


def test_a_reload_finds_the_task_and_one_that_died_says_so(desk, operator, monkeypatch):
    dying = threading.Event()
    sending = Sending(operator)
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "run_worker", lambda *_: dying.wait(120))
        assert [sending.post("read", json=CHOICES).status_code for _ in range(2)] == [202, 202]
        assert sending.post("read", json=CHOICES | {"datum": "bd09"}).status_code == 409
        assert "Reading the file" in text(sending.page(wait=False), "progress-card")
        dying.set()
        assert "Nothing was published" in text(sending.page(), "interrupted")

    monkeypatch.setattr(tasks, "run_worker", _RUN_WORKER)
    assert "4 Usable" in text(sending.do("read"), "balance")


def test_a_worker_that_dies_after_committing_is_not_made_to_publish_again(desk, operator, monkeypatch):
    def die(*_):
        raise KeyboardInterrupt

    def until_it_dies(staged, token):
        with pytest.raises(KeyboardInterrupt):
            worker.do_task(staged, token)

    sending, earlier = Sending(operator).rehearsed(), len(desk.workspace.store.runs())
    with monkeypatch.context() as patch:
        patch.setattr("seisync.pipeline.night.from_file.finish_run", die)
        patch.setattr(tasks, "run_worker", until_it_dies)
        sending.publish()
        assert "The delivery is in the database" in text(sending.page(), "choices")
    sending.publish()
    assert "4 added" in text(sending.page(), "outcome")
    (run,) = desk.workspace.store.runs()[earlier:]
    assert (desk.root / "reports" / run.id / "report.html").is_file()


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("学校 名单(2024).xlsx", "学校 名单(2024).xlsx"),
        ("..", "upload"),
        ("C:\\a\\b\0.csv", "C:_a_b_.csv"),
        ("长" * 300 + ".csv", "长" * 65 + ".csv"),
    ],
)
def test_a_files_name_is_kept_as_far_as_it_can_be(given, kept):
    assert staging.plain_name(given) == kept


@pytest.mark.parametrize(
    ("advice", "said", "controls"),
    [
        ("Choose one with --sheet.", "Choose one with “Sheet”.", {"sheet"}),
        ("Give --crs (`crs` in a source): gcj02", "Give “Datum”: gcj02", {"crs"}),
        (
            "Give --column lon=纬度 --column lat=经度.",
            "Give “Columns › Longitude = 纬度” “Columns › Latitude = 经度”.",
            {"column:lon", "column:lat"},
        ),
        ("with --column year=.", "with “Columns › Year = Leave empty”.", {"column:year"}),
        ("with --column FIELD=HEADER: a", "with “Columns”: a", {"column"}),
    ],
)
def test_advice_names_the_pages_controls(advice, said, controls):
    assert (in_page_terms(advice, "en"), controls_in(advice)) == (said, controls)


def test_the_chosen_columns_outlive_a_reading_that_failed(operator, monkeypatch):
    def busy(*_):
        raise TransientError("The disk is busy.")

    monkeypatch.setattr(worker, "preview_delivery", busy)
    page = Sending(operator).do("read", columns={"name": "学校名称", "tel": ""})
    assert {it.get("data-column"): it.value for it in page.xpath("//*[@data-column]")} == {
        "name": "=学校名称",
        "tel": "=",
    }
