import pandas as pd
import shapely

from seisync.geo.boundaries import Boundaries
from seisync.web.review_map import Mark, draw
from seisync.workspace.pages import PageSettings


def test_a_county_border_is_drawn_only_where_it_is_in_view():
    county = Boundaries({"140105": shapely.box(112, 37, 112.5, 38)})
    nobody = pd.DataFrame({"name": [], "lon": [], "lat": []})

    def borders(lon, boundaries=county):
        record = ("record", 0, {"lon": lon, "lat": 37.5})
        return draw([record], nobody, PageSettings(), boundaries=boundaries).borders

    assert borders(112.5).startswith("M280.0,")
    assert borders(112.25) == borders(112.5, None) == ""


def test_a_label_stays_in_view_and_clear_of_the_zoom_buttons():
    def label_at(x, y):
        return Mark("source", x, y, "云岭中学").label_at

    assert label_at(280, 200) == (280, 226)
    assert label_at(2, 398) == (34, 394)
    assert label_at(550, 20) == (470, 46)
