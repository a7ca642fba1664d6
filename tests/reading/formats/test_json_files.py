import json

import pytest

PLACE = {"名称": "云岭医院"}
COLLECTION = {"type": "FeatureCollection", "features": [{"type": "Feature", "properties": PLACE}]}


@pytest.mark.parametrize(
    ("pages", "is_noted"),
    [
        ([COLLECTION | {"properties": {"exceededTransferLimit": True}}], True),
        ([COLLECTION | {"numberMatched": 40}], True),
        ([{"data": {"total": "40", "rows": [PLACE]}}], True),
        ([COLLECTION | {"totalFeatures": 1}], False),
        ([COLLECTION | {"numberMatched": "unknown"}], False),
        ([COLLECTION | {"exceededTransferLimit": True, "numberMatched": 2}, COLLECTION], False),
        ([PLACE | {"total": 40}], False),
    ],
)
def test_one_page_of_a_longer_answer_is_noted(read, pages, is_noted):
    reading = read("\n".join(map(json.dumps, pages)), "hospital", name="list.json")
    assert any("only part of" in note for note in reading.notes) == is_noted
