from seisync.evaluation.rules.reference import MARK, refreshed
from tests.conftest import ROOT


def test_the_page_of_rules_is_current():
    page = (ROOT / "docs/reference/evaluation-rules.md").read_text(encoding="utf-8")
    assert page == refreshed(page.partition(MARK)[0]), "Run `make docs`."
    assert "| R76 | warning | 6.8.1.1 | 77, 80, 82, 84 |" in page
