import pytest

from seisync.errors import InputError
from tests.reading.values import said, values

HEADER = (
    "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist"
    "  Mdist Qual   Author      OrigID"
)


def origin_line(time, lat, lon, depth, author, number, kind=""):
    return f"{time:<36}{lat:8.4f} {lon:9.4f}{'':17}{depth:<44}{kind:<3}{author:<9} {number:08d}"


def test_isf_gives_the_prime_origin_and_the_magnitudes(events):
    lines = [
        "<pre>",
        "DATA_TYPE BULLETIN IMS1.0:short",
        "Event 90000001 Yunling region",
        HEADER,
        origin_line("2019/03/08 02:32:22.00", 31.368, 83.557, " 12.0f", "<b>AAA</b>", 1, "ke"),
        " (#PRIME)",
        origin_line("2019/03/08 02:32:24", 31.4, 83.6, " 33.0", "BBB", 2),
        "",
        "Magnitude  Err Nsta Author      OrigID",
        "MS     5.1          BBB       00000002",
        "mb     4.9 0.1   21 AAA       00000001",
        "MS     5.3 0.1   12 AAA       00000001",
        "",
        "Sta     Dist  EvAz Phase        Time      TRes",
        "1ABC    0.50  10.0 Pg       02:32:32.0     0.1",
        "Event 90000002 Qinghe",
        HEADER,
        origin_line("2019/03/09 04:10:20.00", 30, 80, " 10.0", "AAA", 3),
        origin_line("2019/03/09 04:10:26.70", -31.524, -103.459, "", "BBB", 4, "sh"),
        "Event 90000003 Cut short",
        HEADER,
        origin_line("2019/03/10 04:10:26.70", 31.5, 103.4, "120.0", "BBB", 5)[:73],
    ]
    reading = events("\r\n".join(lines), "a.isf")
    assert values(reading, "event_id", "time", "lon", "lat", "depth_km", "name", "event_type") == [
        ["90000001", "2019-03-08T02:32:22Z", 83.557, 31.368, 12, "Yunling region", "earthquake"],
        ["90000002", "2019-03-09T04:10:26.700Z", -103.459, -31.524, None, "Qinghe", "suspected blast"],
    ]
    assert values(reading, "magnitude", "magnitude_type", "magnitude_text")[0] == [
        5.3,
        "Ms",
        "Ms 5.3; mb 4.9",
    ]
    assert reading.quarantine["source_row"].tolist() == [22]


def test_origins_a_day_apart_are_two_events(events):
    lines = [
        "DATA_TYPE EVENT IMS1.0\nTest bulletin\nEvent 90000001 Somewhere",
        HEADER,
        "2019/03/08 02:32:22.00   1.50 1.000  31.3680  103.5570  13.2  14.3  10  12.0   2.0   40   21 111",
        "2019/03/09 04:10:26.70        0.300  31.5240  103.4590                   4.0",
    ]
    reading = events("\n".join(lines), "a.isf", timezone="utc")
    assert values(reading, "lon", "lat", "depth_km") == [[103.557, 31.368, 12], [103.459, 31.524, 4]]
    assert "an event of its own" in said(reading)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (
            "PDE  2019/03/08 02:32:22.0  31.37  103.56  12.0 5.0 0.0 YUNLING\nC2019\nCENTROID:  -0.3 0.9\n",
            "NDK",
        ),
        (" 2019  3 8 0232 22.0 L  31.368 103.557 12.0  AAA 21 0.5 3.1LAAA".ljust(79) + "1\n", "Nordic"),
        ("DBO YL 2019-03-08 02:32:22.00 31.368 103.557 12 ML 3.1\nDPB YL ABC BHZ Pg\n", "phase report"),
        (
            "YL 2019/03/08 02:32:22.0  31.368  103.557  12  3.1  1  21 eq 51 云岭\n"
            "YL ABC   BHZ   U Pg      1.0 V  02:32:32.00  0.10  55.0\n",
            "phase report",
        ),
        ("BEGIN GSE2.0\nDATA_TYPE BULLETIN GSE2.0\n", "GSE2"),
        ('<?xml version="1.0"?>\n<seiscomp version="0.11"/>', "SeisComP"),
    ],
)
def test_other_bulletins_are_named(events, text, name):
    with pytest.raises(InputError, match=name):
        events(text, "a.txt")


def quakeml(*events):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
        'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns:catalog="http://anss.org/xmlns/catalog/0.1">'
        f'<eventParameters publicID="smi:x/all">{"".join(events)}</eventParameters></q:quakeml>'
    )


def event(name, *parts, attributes=""):
    return f'<event publicID="{name}" {attributes}>{"".join(parts)}</event>'


def origin(name, second, depth=600, more=""):
    given = {"time": f"2019-03-08T02:32:{second}", "longitude": 103.5, "latitude": 31.5, "depth": depth}
    inner = "".join(f"<{tag}><value>{value}</value></{tag}>" for tag, value in given.items())
    return f'<origin publicID="{name}">{inner}{more}</origin>'


def magnitude(name, scale, value):
    return f'<magnitude publicID="{name}"><mag><value>{value}</value></mag><type>{scale}</type></magnitude>'


def test_quakeml_gives_what_each_event_prefers(events):
    text = quakeml(
        event(
            "smi:x/event/yl2019a",
            "<preferredOriginID>o2</preferredOriginID><preferredMagnitudeID>m2</preferredMagnitudeID>",
            "<description><text>云岭</text><type>region name</type></description>",
            origin("o1", "10Z", 33000),
            origin("o2", "11.5Z", 12300),
            origin("o3", "12Z"),
            magnitude("m1", "Mww", 5.5),
            magnitude("m2", "mb", 5.1),
        ),
        event(
            "smi:x/query?eventid=77",
            "<type>quarry blast</type><typeCertainty>suspected</typeCertainty>",
            origin("o4", "20"),
            origin("o5", "21", more="<creationInfo><creationTime>2020</creationTime></creationInfo>"),
            magnitude("m3", "ML", 2.1),
            magnitude("m4", "Ms", 1.5),
        ),
        event("smi:x/event/yl2019c", "<type>not existing</type>"),
        event(
            "smi:x/event/yl2019d", origin("o6", "40", more="<evaluationStatus>rejected</evaluationStatus>")
        ),
        event("smi:x/event/yl2019e"),
    )
    reading = events(text, "query")
    assert values(reading, "event_id", "time", "depth_km", "magnitude", "magnitude_type", "event_type") == [
        ["yl2019a", "2019-03-08T02:32:11.500Z", 12.3, 5.1, "mb", "earthquake"],
        ["smi:x/query?eventid=77", "2019-03-08T02:32:21Z", 0.6, 1.5, "Ms", "suspected blast"],
    ]
    assert values(reading, "name", "magnitude_text")[0] == ["云岭", "Mww 5.5; mb 5.1"]
    assert reading.deletions["event_id"].tolist() == ["yl2019c", "yl2019d"]
    assert reading.quarantine["source_row"].tolist() == [5]
    assert "event 2 has several origins" in said(reading)


def test_a_saved_answer_has_the_ids_of_the_services_other_formats(events):
    name = "quakeml:earthquake.usgs.gov/fdsnws/event/1/query?eventid=zz01&amp;format=quakeml"
    marks = 'catalog:eventsource="zz" catalog:eventid="01"'
    reading = events(quakeml(event(name, origin("o", "10Z"), attributes=marks)), "a.xml")
    assert (reading.publisher, values(reading, "event_id")) == ("usgs", ["zz01"])
    assert events(quakeml(), "a.xml").rows_in == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (quakeml(event("a", origin("o", "10Z")))[:-40], "cut short"),
        (quakeml("&a;").replace("\n", '<!DOCTYPE q [<!ENTITY a "b">]>'), "entities"),
        (quakeml("<a>" * 300 + "</a>" * 300), "nesting"),
    ],
    ids=["cut", "entities", "deep"],
)
def test_unsound_quakeml_is_refused(events, text, words):
    with pytest.raises(InputError, match=words):
        events(text, "a.xml")
