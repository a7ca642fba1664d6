import datetime as dt

from seisync.orchestration.alerts import Alert


def test_a_long_message_is_cut_to_the_limit_and_keeps_its_link():
    alert = Alert(status="failed", date=dt.date(2026, 3, 1), problems=["学" * 999], report="LINK")
    text = alert.text("zh")
    assert 2040 < len(text.encode()) <= 2048
    assert "LINK" in text


def test_a_long_title_leaves_room_for_the_link_and_a_cut_is_marked():
    text = (
        Alert(status="failed", date=dt.date(2026, 3, 1), problems=["cause 1"])
        .model_copy(update={"title": "云" * 999, "report": "LINK"})
        .text("zh")
    )
    assert text.endswith("云…\nLINK\ncause 1")
