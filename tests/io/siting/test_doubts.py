"""What rests on a default gets a warning, and the option that it names settles it."""

import io
import re

import pytest

import jaxbaoa as jb
from tests.helpers import optimum, read

TIMES = {"Alder": (4, 19, 25), "Birch": (8, 12, 22), "Cedar": (18, 6, 14), "Elm": (27, 16, 5)}
SPOTS = [(48.1, 11.2), (48.11, 11.21), (48.2, 11.4), (48.21, 11.41), (48.4, 11.0)]


def pairs(header, cell="{}"):
    lines = [
        f"{client},{site},{cell.format(time)}"
        for client, times in enumerate(TIMES.values(), 101)
        for site, time in enumerate(times, 1)
    ]
    return "\n".join([header, *lines])


def wide(header, names=TIMES, extra=""):
    lines = zip(names, TIMES.values(), strict=True)
    return "\n".join([header, *(f"{name},{a},{b},{c}{extra}" for name, (a, b, c) in lines)])


def points(header, extra="", spots=SPOTS):
    return "\n".join([header, *(f"p{k},{a},{b}{extra}" for k, (a, b) in enumerate(spots))])


def chart(*lines):
    names = ["Alder", "Birch", "Cedar", "Elm"]
    return "\n".join([",".join(["Miles", *names]), *map(",".join, zip(names, lines, strict=True))])


ENDS = {"element_column": "leak", "set_column": "detector", "distance_column": "delay"}
ON_GLOBE = {"x": "Laenge", "y": "Breite"}
DOWN = "Fire station,Alder,Birch,Cedar\nNorth,4,8,18\nMid,19,12,6\nSouth,25,22,14\n"
METRES = [(1000 * k, 500_000) for k in (0, 1, 5, 6, 20)]


@pytest.mark.parametrize(
    ("text", "given", "advice", "cost"),
    [
        (pairs("leak,detector,delay"), {}, ENDS, 3),
        (pairs("leak,detector,delay"), {"set_column": "detector"}, {"distance_column": "delay"}, 3),
        (pairs("leak,detector,delay,rank", "{},1"), {}, ENDS, 3),
        (pairs("client,site,km,rank", "{},1"), {}, {"distance_column": "km"}, 3),
        (pairs("client,site,km,cost", "{},2"), {}, {"cost_column": "cost"}, 6),
        (pairs("client,site,duration", "0:{:02}:00"), {}, {"radius": "10min"}, 3),
        (pairs("client,site,duration", "{}:00"), {}, {"radius": "10:00"}, 3),
        (pairs("client,site,duration"), {"radius": "10min"}, {"radius": 10}, 3),
        (points("Ort,Breite,Laenge"), {"radius": "2km", "metric": "haversine"}, ON_GLOBE, 3),
        (points("Ort,Breite,Laenge"), {"radius": 2000} | ON_GLOBE, {"metric": "haversine"}, 3),
        (points("name,Y,X"), {"radius": "2km"}, {"metric": "haversine"}, 3),
        (points("name,Y,X"), {"radius": 0.1}, {"metric": "euclidean"}, 3),
        (points("name,lat,lon", spots=[*SPOTS, SPOTS[-1]]), {"radius": 2}, {"radius": "2km"}, 3),
        (points("name,x,y", spots=METRES), {"radius": "2km"}, {"metric": "euclidean"}, 3),
        (points("name,x,y", spots=METRES), {"radius": 2}, {"metric": "euclidean"}, 5),
        (points("name,lat,lon,house_price", ",9"), {"radius": 2000}, {"cost_column": "none"}, 3),
        (points("name,lat,lon,Rent", ",9"), {"radius": 2000}, {"cost_column": "Rent"}, 27),
        (points("name,lat,lon,elevation", ",9"), {"radius": 2000}, {"skip": "elevation"}, 3),
        ("0,1\n0,0\n3,4\n30,0\n", {"format": "points"}, {"header": True}, 2),
        (wide("TAZ,A,B,C", [7, 3, 9, 4]), {}, {"element_column": "TAZ"}, 3),
        (wide("district,North,Mid,South"), {}, {"sets": "across"}, 3),
        ("client,Hub,Eight Miles\na,4,19\nb,12,3\n", {}, {"sets": "across"}, 2),
        ("A,B,Ort\n4,19,a\n12,3,b\n", {"sets": "across"}, {"element_column": "Ort"}, 2),
        (
            wide("client,North,Mid,South,Calls", extra=",3"),
            {},
            {"skip": "Calls", "sets": "across"},
            3,
        ),
        (
            wide("client,North,Mid,South,calls", extra=",3"),
            {"sets": "across"},
            {"skip": "calls"},
            3,
        ),
        (wide("client,A,B,C") + "\nRent,2,2,2", {}, {"cost_row": "Rent"}, 6),
        (DOWN, {}, {"sets": "down"}, 2),
        (chart("0,5,20,30", "-,0,6,7", "-,-,0,20", "-,-,-,0"), {}, {"sets": "both"}, 1),
        (
            chart("0,5,20,30", "-,0,6,7", "-,-,0,20", "-,-,-,0"),
            {"sets": "down"},
            {"literal": True},
            2,
        ),
        (chart("0", "15,0", "20,16,0", "30,7,20,0"), {}, {"sets": "both"}, 3),
        (chart("0,15,20,30", "0,0,16,7", "0,0,0,20", "0,0,0,0"), {}, {"sets": "both"}, 3),
        ("from,to,km\na,b,5\nb,c,6\na,c,11\n", {}, {"sets": "both"}, 1),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, given, advice, cost):
    options = {"radius": 10} | given
    with pytest.raises(jb.InputError) as told:
        read(text, strict=True, **options)
    assert advice.keys() & set(re.findall(r"(\w+)=", str(told.value)))
    assert optimum(read(text, strict=True, **options | advice)) == cost


def test_coordinates_under_other_titles_are_in_doubt_as_distances():
    for spots in SPOTS, [(-a, b) for a, b in SPOTS], [(1e5 * a, 1e5 * b) for a, b in SPOTS]:
        with pytest.raises(jb.InputError, match="for coordinates, use x="):
            read(points("town,Breite,Laenge", spots=spots), radius=2000, strict=True)


@pytest.mark.parametrize(
    ("text", "options", "cost"),
    [
        *(
            (chart(f"{x},5,20,30", f"5,{x},6,7", f"20,6,{x},20", f"30,7,20,{x}"), {}, 1)
            for x in "-x—"
        ),
        (chart(",5,20,30", "5,,6,7", "20,6,,20", "30,7,20,"), {}, 1),
        (
            chart('0,350,"1,200",900', "350,0,900,900", '"1,200",900,0,380', "900,900,380,0"),
            {"radius": 400},
            2,
        ),
        (pairs("client,site,duration", "{} mins"), {}, 3),
        (pairs("client,site,duration", "1 hour {} mins"), {"radius": "1h 10m"}, 3),
        (pairs("client,site,duration", "0 days 00:{:02}:00"), {"radius": "600 s"}, 3),
        (pairs("client,site,time_s", "{}0"), {"radius": "1.5 minutes"}, 3),
        (pairs("client,site,metres", "{}00"), {"radius": "0.8km"}, 3),
        (points("name,lat,lon"), {"radius": "1.2mi"}, 3),
        (
            points("name,lat,lon,elevation", ",9"),
            {"radius": 2000, "skip": ["name", "elevation"]},
            3,
        ),
        (
            "name,lat,lon\nTiverton & District Hospital,50.9,-3.5\nTiverton,50.9,-3.51\n",
            {"radius": "1km"},
            1,
        ),
        (",site 1,site 2\ntown 1,2,19\ntown 2,12,3\n", {}, 2),
    ],
)
def test_evidence_needs_no_warning(text, options, cost):
    assert optimum(read(text, strict=True, **{"radius": 10} | options)) == cost


def test_the_order_of_unknown_titles_is_in_doubt_beside_other_titles():
    def load(**options):
        return read(
            "Ort,Hoch,Rechts\na,0,90\n",
            sites=io.StringIO("x,y\n90,0\n"),
            radius=5,
            max_sets=1,
            **options,
        )

    assert "x='Hoch' and y='Rechts'" in load().warnings[0]
    assert load(x="Rechts", y="Hoch", strict=True).matrix.nnz == 1


def test_a_column_keeps_its_number_when_another_is_taken_out():
    text = "name,people,u,v,w\na,1,0,0,50\nb,2,3,4,90\n"
    assert read(text, radius=5, x=3, y=4, weights="people").matrix.nnz == 4


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (points("name,lat,lon"), {"sets": "down"}),
        (points("name,lat,lon"), {"cost_row": 1}),
        (points("name,lat,lon"), {"sheet": "Sites"}),
        (points("name,lat,lon,km", ",1"), {"format": "points", "distance_column": "km"}),
        (pairs("client,site,km"), {"sets": "across"}),
        (pairs("client,site,km"), {"format": "distances", "metric": "haversine"}),
    ],
)
def test_no_option_is_ignored(text, options):
    option = list(options)[-1]
    assert f"{option}=... has no effect" in " ".join(read(text, radius=2000, **options).warnings)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (points("name,lat,lon"), {"x": "lat", "y": "lon"}, "x=... takes the longitude"),
        (points("name,lat,lon"), {"x": "lon"}, "go together"),
        (points("name,lat,lon"), {"x": "Laenge", "y": "lat"}, "takes one of 'name', 'lat', 'lon'"),
        (points("name,lat,lon"), {"radius": "5min"}, "is a time, but each distance is a length"),
        (points("name,lat,lon"), {"radius": "5 furlongs"}, "m, km, mi"),
        (points("name,lat,lon"), {"radius": "2,000"}, "no thousands"),
        (
            points("name,lat,lon"),
            {"radius": "5km", "metric": "euclidean"},
            "degrees have no length",
        ),
        (points("name,lat,lon,pop", ",many"), {"weights": "pop"}, "in 'pop', line 2: 'many'"),
        (points("name,lat,lon,cost", ",dear"), {}, "column 'cost', line 2: 'dear'"),
        ("name,lat,lon\na,50,8\nb,51,east\n", {}, "column 'lon', line 3: 'east'"),
        ("client,A,B\n,1,2\nb,3,4\n", {}, "line 2: a name is missing"),
        ("client,A,B\na,1,2\nb,3,far\n", {}, "column 'B', line 3: 'far'"),
        (wide("client,A,B,C"), {"sets": "down", "element_column": 1}, "that they go down"),
        (wide("client,A,B,C"), {"radius": None, "distance_column": "A"}, "need a radius"),
    ],
)
def test_errors(text, options, message):
    with pytest.raises(jb.InputError, match=re.escape(message)):
        read(text, **{"radius": 10} | options)
