import html
import json
import re

from tests.review_desk import HOSTILE, LAYER, SCHOOLS

S20 = {"layer": LAYER, "id": "S20"}


def form_of(client, path, **query):
    page = client.get(path, params=query)
    assert page.status_code == 200, page.text
    assert "<script>alert" not in page.text and "<img src=x" not in page.text
    return json.loads(html.unescape(re.search("data-edit='(.*?)'", page.text)[1]))


def test_a_form_is_refused_beside_its_fields_saved_and_then_stale(visit, desk):
    operator = visit("operator", "zh")
    form = form_of(operator, "/record/edit", **S20) | {"reason": HOSTILE}
    wrong = operator.post("/record/save", json=form | {"values": {"name": "", "pupils": "多"}})
    assert (wrong.status_code, set(wrong.json()["refused"])) == (400, {"name", "pupils"})
    assert "必填" in wrong.json()["refused"]["name"]
    assert set(operator.post("/record/save", json=form | {"position": "111,37"}).json()["refused"]) == {
        "position"
    }
    assert operator.post("/record/save", json=form | {"seen": {}, "values": {"tel": "1"}}).status_code == 400

    saved = operator.post("/record/save", json=form | {"values": {"name": f"{HOSTILE}二"}}).json()
    assert desk.workspace.store.run(saved["run"]).actor == "operator"
    assert "由 operator 修改" in operator.get(saved["page"]).text
    stale = visit("other").post("/record/save", json=form | {"values": {"name": "云岭中学"}})
    assert (stale.status_code, desk.record("S20").name) == (409, f"{HOSTILE}二")

    assert form_of(operator, "/record", **S20)["action"] == "retire"
    assert form_of(operator, "/record/move", **S20)["seen"] == {"S20": 2}
    assert "into=S60" in operator.get("/record/merge", params=S20 | {"q": "script"}).text
    merger = form_of(operator, "/record/merge", **S20, into="S60") | {"reason": "撤点并校"}
    assert operator.post("/record/save", json=merger).json()["page"].endswith("id=S60")
    assert form_of(operator, "/record", **S20)["action"] == "restore"


def test_a_lookalike_needs_confirmation_and_a_viewer_sees_no_buttons(visit):
    operator, viewer, row = visit("operator"), visit("viewer"), SCHOOLS[19]
    form = form_of(operator, "/record/add", layer=LAYER) | {"values": {"name": row["name"]}, "reason": "分校"}
    form |= {"position": f"{row['lon']},{row['lat']}", "crs": "cgcs2000"}
    assert operator.post("/record/save", json=form).json()["lookalike"].endswith("id=S20")
    assert "(S20)" in operator.post("/record/save", json=form | {"anyway": True}).json()["warnings"][0]

    page = viewer.get("/record", params=S20).text
    assert "record-map" in page and "record/edit" not in page and "data-edit" not in page
    assert viewer.get("/record/edit", params=S20).status_code == 403
    assert viewer.post("/record/save", json=form).status_code == 403
