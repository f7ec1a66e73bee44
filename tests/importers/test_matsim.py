"""Test that MATSim's files are read as MATSim reads them, and test areas that need a coordinate system."""

import json

import pytest
from pyproj import Transformer

from tests.support.importing import Imported, failed_import, geojson, square, write

CORNERS = {1: (500_000, 5_700_000), 2: (501_000, 5_700_000), 3: (501_000, 5_701_000), 4: (500_000, 5_701_000)}
SIDES = ["12", "21", "23", "32", "34", "43", "41", "14"]


def system(crs):
    return (
        f'<attributes><attribute name="coordinateReferenceSystem">{crs}</attribute></attributes>'
        if crs
        else ""
    )


def network(tmp_path, crs="EPSG:25832", **diagonals):
    """Make a MATSim network that is a square of 1 km sides at 10 m/s.

    A link's id is its two nodes, and `diagonals` give further links' modes.
    """
    nodes = "".join(f'<node id="{id}" x="{x}" y="{y}"/>' for id, (x, y) in CORNERS.items())
    modes = dict.fromkeys(SIDES, "") | {id[1:]: f'modes="{some}"' for id, some in diagonals.items()}
    links = "".join(
        f'<link id="{i}" from="{i[0]}" to="{i[1]}" freespeed="10" {m}/>' for i, m in modes.items()
    )
    text = f"<network>{system(crs)}<nodes>{nodes}</nodes><links>{links}</links></network>"
    return "--network", write(tmp_path / "network.xml", text)


def plans(tmp_path, crs=None, **people):
    text = "".join(f'<person id="{id}"><plan>{plan}</plan></person>' for id, plan in people.items())
    return "--requests", write(tmp_path / "plans.xml", f"<population>{system(crs)}{text}</population>")


def at(link, **more):
    return f'<activity link="{link}" ' + " ".join(f'{key}="{value}"' for key, value in more.items()) + "/>"


RIDE = '<leg mode="drt"/>'


def test_a_leg_starts_when_the_activity_before_it_ends(tmp_path):
    walk = '<leg mode="walk" trav_time="00:30:00"><route trav_time="00:02:00"/></leg>'
    people = {
        "stale": at(21, end_time="08:00:00") + '<leg mode="drt" dep_time="00:00:00"/>' + at(23),
        "back": at(21, end_time="08:00:00") + RIDE + at(23, max_dur="08:00:00") + RIDE + at(21),
        "routed": at(21, end_time="09:00:00") + walk + at(21, max_dur="00:00:00") + RIDE + at(23),
        "walker": at(21, end_time="10:00:00") + '<leg mode="walk"/>' + at(12, max_dur="60") + RIDE + at(23),
        "untimed": at(21, end_time="undefined") + '<leg mode="drt" dep_time="11:00:00"/>' + at(23),
    }
    result = Imported(tmp_path / "out", *network(tmp_path), *plans(tmp_path, **people))
    times = result.scenario.requests.set_index("request_id")["time_s"].to_dict()
    expected = {"stale": 28_800, "back": 28_800, "routed": 32_520, "untimed": 39_600}
    expected |= {"back#2": 57_600 + 1.3 * 1414 / 10, "walker": 36_000 + 1.3 * 1000 / (3 / 3.6) + 60}
    assert times == pytest.approx(expected, abs=1.5)
    assert "The times of 2 depend on an earlier leg" in result.said


def test_only_links_for_cars_or_shuttles_are_roads_whichever_legs_are_taken(tmp_path):
    roads = network(tmp_path, _13="", _31="pt", _24="walk, drt_north", _42="rail,bike")
    person = at(21, end_time="07:00:00") + '<leg mode="pt"/>' + at(23)
    result = Imported(tmp_path / "out", *roads, *plans(tmp_path, p=person), "--mode", "pt")
    assert result.reasons("link") == dict.fromkeys(["13", "31", "42"], "not a road for cars")


def test_a_place_that_is_only_a_facility_comes_from_the_route(tmp_path):
    person = (
        '<activity facility="a" end_time="07:00:00"/><leg mode="drt"><route start_link="21" end_link="23"/>'
    )
    result = Imported(tmp_path / "out", *network(tmp_path), *plans(tmp_path, p=person + "</leg><activity/>"))
    assert result.scenario.requests.loc[0, ["origin_node", "destination_node"]].tolist() == ["1", "3"]


@pytest.mark.parametrize(("name", "code"), [("EPSG:25833", 25833), ("WGS84_UTM31N", 32631), ("WGS84", 4326)])
def test_plans_and_stops_may_have_their_own_coordinate_system(tmp_path, name, code):
    point = 500_100, 5_700_000
    x, y = Transformer.from_crs(25832, code, always_xy=True).transform(*point)
    person = f'<activity x="{x}" y="{y}" end_time="08:00:00"/>{RIDE}{at(23)}'
    stops = f'<transitStops><stopFacility id="s" x="{x}" y="{y}" linkRefId="12" name="Hall"/></transitStops>'
    stops = write(tmp_path / "stops.xml", f"<transitSchedule>{system(name)}{stops}</transitSchedule>")
    result = Imported(
        tmp_path / "out", *network(tmp_path), *plans(tmp_path, name, p=person), "--stops", stops
    )
    degrees = pytest.approx(Transformer.from_crs(25832, 4326, always_xy=True).transform(*point), abs=1e-6)
    assert result.degrees("requests", "origin_") == [degrees] and result.degrees("stops") == [degrees]
    assert result.by_stop("name") == {"s": "Hall"}


def test_other_xml_is_not_taken_for_a_table_of_stops(tmp_path):
    roads = network(tmp_path)
    assert "not MATSim's stops" in failed_import(tmp_path, *roads, "--stops", roads[1])


def test_a_vehicle_with_no_capacity_has_one_seat(tmp_path):
    fleet = write(
        tmp_path / "fleet.xml", '<vehicles><vehicle id="v" start_link="12" t_0="0" t_1="9e4"/></vehicles>'
    )
    result = Imported(tmp_path / "out", *network(tmp_path), "--fleet", fleet)
    assert result.scenario.fleet["capacity"].tolist() == [1] and "have 1 seat" in result.said


def test_an_area_and_a_network_need_a_coordinate_system_in_common(tmp_path):
    ring = [(499_900, 5_699_900), (501_100, 5_699_900), (501_100, 5_700_500), (499_900, 5_700_500)]
    area = geojson(tmp_path / "area.geojson", [("Polygon", [[*ring, ring[0]]], {})])
    named = {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}}
    write(area, json.dumps(json.loads(area.read_text()) | named))
    roads = network(tmp_path, crs=None)
    assert "give --crs EPSG:25832" in failed_import(tmp_path, *roads, "--clip", area)
    assert "states no coordinate system" in failed_import(tmp_path, *roads, "--clip", "8,51,10,52")
    assert len(Imported(tmp_path / "a", *roads, "--clip", area, "--crs", 25832).scenario.nodes) == 2

    (west, east), (south, north) = Transformer.from_crs(4326, 5186, always_xy=True).transform(
        (127.06, 127.09), (37.19, 37.205)
    )
    options = "--network", square(tmp_path / "in"), "--clip", f"{west},{south},{east},{north}"
    assert "the area is not in degrees" in failed_import(tmp_path, *options)
    assert len(Imported(tmp_path / "b", *options, "--crs", 5186).scenario.nodes) == 2
