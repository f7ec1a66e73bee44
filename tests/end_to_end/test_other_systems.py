"""Files and names work as Windows and macOS leave them, as far as those can be made on any system."""

import io
import unicodedata
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely

from tests.support.importing import CORNERS, SQUARE, Imported, command, osm_xml, refusal, square, write

STRAYS = (".DS_Store", "._summary.json", "Thumbs.db", "desktop.ini", "~$trips.xlsx", ".~lock.trips.csv#")
SHORT = ("--set", "start=08:00", "--set", "end=08:20", "--set", "demand_rate=1")
SPEC = 'replications = 1\n[settings]\nstart = "08:00"\nend = "08:20"\n[grid]\nshuttles = [1]\n'
RING = osm_xml(
    dict(enumerate(CORNERS.values(), 1)),
    {i: ([i, i % 4 + 1], {"highway": "residential"}) for i in (1, 2, 3, 4)},
)


@pytest.fixture(autouse=True)
def no_map(monkeypatch):
    monkeypatch.setattr("drt_abm.reports.scenario_map.save_map", lambda *_, **__: None)


def litter(folder):
    for name in STRAYS:
        write(folder / name, b"\0\5\26\7")
    return folder


def archive(path, members, encoding="utf-8"):
    """Write a zip whose names are in `encoding`, with no mark to say so."""
    names = {name: name.encode(encoding) for name in members}
    stand_ins = {name: chr(ord("A") + i) * len(names[name]) for i, name in enumerate(members)}
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(stand_ins[name], content)
    raw = packed.getvalue()
    for name in members:
        raw = raw.replace(stand_ins[name].encode(), names[name])
    return write(path, raw)


@pytest.mark.parametrize("verb", ["import", "run", "sweep", "size-fleet"])
def test_stray_files_never_make_a_folder_the_users(tmp_path, verb):
    home = tmp_path / unicodedata.normalize("NFD", "내 문서 (2)")
    town, out = litter(square(home / "동탄 town")), home / "새 결과"
    line = {
        "import": [out, "--network", town, "--overwrite"],
        "run": [town, *SHORT, "--out", out],
        "sweep": [write(home / "실험 1.toml", SPEC), "--scenario", town, "--workers", 0, "--out", out],
        "size-fleet": [town, *SHORT, "--acceptance", 10, "--replications", 2, "--workers", 0, "--out", out],
    }[verb]
    for _ in ("into a folder of nothing else", "over its own earlier output"):
        litter(out)
        outcome = command(verb, *line)
        assert outcome.status == 0, outcome.err
    assert (out / ("nodes.csv" if verb == "import" else "report.html")).exists()

    hidden = write(tmp_path / "mine" / ".notes", "Hidden, but the user's.")
    assert "mine" in refusal(verb, *(litter(hidden.parent) if word == out else word for word in line))
    assert hidden.exists()


def test_the_next_command_can_be_pasted(tmp_path):
    out = tmp_path / "town(2)"
    assert Imported(out, "--network", square(tmp_path / "roads")).said.endswith(f'drt-abm run "{out}"\n')


def test_names_of_files_may_be_in_any_letter_case(tmp_path):
    files = {name.upper(): content for name, content in SQUARE.items()} | {"Scenario.TOML": 'name = "Loud"'}
    town = square(tmp_path / "town", dict.fromkeys(SQUARE) | files)
    assert "Scenario: Loud" in command("check", town).out
    result = Imported(tmp_path / "out", "--network", town / "LINKS.CSV", "--stops", town / "STOPS.CSV")
    assert result.by_stop("boardings") == {"001": 100, "002": 50}


def test_a_shapefile_may_have_upper_case_suffixes_in_a_hangul_folder(tmp_path):
    corners = [*CORNERS.values()]
    lines = shapely.to_wkb([shapely.LineString([corners[i - 1], corners[i]]) for i in range(4)])
    (folder := tmp_path / "도로 자료").mkdir()
    how = {"geometry_type": "LineString", "crs": "EPSG:4326"}
    pyogrio.raw.write(folder / "길 1.shp", lines, [np.full(4, 70)], ["maxspeed"], **how)
    for part in list(folder.iterdir()):
        part.rename(part.with_suffix(part.suffix.upper()))
    result = Imported(tmp_path / "out", "--network", litter(folder))
    assert list(result.by_link("speed_kmh").values()) == [70] * 8


@pytest.mark.parametrize(("form", "encoding"), [("NFD", "utf-8"), ("NFC", "cp949")], ids=["macOS", "Windows"])
def test_a_layer_is_chosen_by_its_hangul_name_in_an_archive(tmp_path, form, encoding):
    members = {
        "자료/동탄.osm": RING,
        "자료/수원.osm": "",
        "자료/.DS_Store": "",
        "__MACOSX/자료/._동탄.osm": "",
    }
    members = {unicodedata.normalize(form, name): content for name, content in members.items()}
    path = archive(tmp_path / "maps.zip", members, encoding)
    result = Imported(tmp_path / "out", "--network", path, "--layer", "동탄")
    assert result.scenario.links["length_m"].sum() == pytest.approx(2 * 2 * (888 + 1110), rel=0.01)


def test_archives_may_hold_stray_files_and_backslashes(tmp_path):
    roads = {f"my roads\\{name}": SQUARE[name] for name in ("nodes.csv", "links.csv")} | {"Thumbs.db": ""}
    stops = {"my stops\\stops.csv": SQUARE["stops.csv"], "my stops\\desktop.ini": "", ".DS_Store": ""}
    files = "--network", archive(tmp_path / "roads.zip", roads), "--stops", archive(tmp_path / "s.zip", stops)
    assert Imported(tmp_path / "out", *files).by_stop("boardings") == {"001": 100, "002": 50}


@pytest.mark.parametrize("suffix", [".osm", ".osm.gz", ".osm.pbf"])
def test_a_map_is_read_from_memory_where_osmium_cannot_open_its_path(tmp_path, monkeypatch, suffix):
    import osmium

    path = tmp_path / f"map{suffix}"
    with osmium.SimpleWriter(str(path)) as writer:
        for thing in osmium.FileProcessor(str(write(tmp_path / "plain.osm", RING))):
            writer.add(thing)
    by_path = Imported(tmp_path / "by path", "--network", path)
    monkeypatch.setattr("drt_abm.importers.network.osm._OPENS_ANY_PATH", False)
    monkeypatch.setattr(osmium.io, "File", type("NoSuchPath", (), {}))
    from_memory = Imported(tmp_path / "from memory", "--network", path.rename(tmp_path / f"지도{suffix}"))
    assert from_memory.by_link("length_m") == by_path.by_link("length_m")


def test_xml_that_powershell_recoded_is_told_what_happened(tmp_path):
    path = write(tmp_path / "map.osm", RING, "utf-16")
    assert "Save it as UTF-8" in refusal("import", tmp_path / "out", "--network", path)
