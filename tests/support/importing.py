"""Provide a small town in degrees, and run commands in this process, for the tests of files and importers."""

import contextlib
import io
import json
from pathlib import Path
from typing import NamedTuple

from drt_abm import load_scenario
from drt_abm.cli import main
from drt_abm.scenario.projection import to_lonlat
from drt_abm.tables import read_csv

# A square of two-way streets, about 890 m wide and 1,110 m high.
CORNERS = {"007": (127.07, 37.2), "NA": (127.08, 37.2), "12": (127.08, 37.21), "n4": (127.07, 37.21)}
SIDES = [("007", "NA"), ("NA", "12"), ("12", "n4"), ("n4", "007")]
SQUARE = {
    "nodes.csv": "node_id,lon,lat\n" + "".join(f"{id},{x},{y}\n" for id, (x, y) in CORNERS.items()),
    "links.csv": "from_node,to_node\n" + "".join(f"{a},{b}\n{b},{a}\n" for a, b in SIDES),
    "stops.csv": "stop_id,lon,lat,boardings\n001,127.071,37.2,100\n002,127.08,37.209,50\n",
}


class Outcome(NamedTuple):
    """This holds a command's exit status and what it printed."""

    status: int
    out: str
    err: str


def write(path, content, encoding="utf-8"):
    """Write text or bytes to a file, making its folder if need be, and return the path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def square(folder, files=None):
    """Write the square as a scenario folder. `files` add to its files or replace them; None removes one."""
    for name, content in (SQUARE | (files or {})).items():
        if content is not None:
            write(folder / name, content)
    return folder


def command(*arguments):
    """Run `drt-abm` with these arguments in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
    return Outcome(status, out.getvalue(), err.getvalue())


def refusal(*arguments):
    """Run a command that must refuse its input, and return its one message."""
    status, _, err = command(*arguments)
    assert status == 2
    assert err.startswith("Error: ") and len(err.splitlines()) == 1, err
    return err


class Imported:
    """This runs `drt-abm import`, and holds what it wrote and said."""

    def __init__(self, folder, *arguments):
        status, self.said, err = command("import", folder, *arguments)
        assert (status, err) == (0, "")
        self.folder, self.scenario = folder, load_scenario(folder)
        self.aside = read_csv(folder / "set_aside.csv", ["id", "row"])

    def reasons(self, what):
        rows = self.aside[self.aside["what"] == what]
        return dict(zip(rows["id"], rows["reason"], strict=True))

    def by_link(self, column):
        return self.scenario.links.set_index(["from_node", "to_node"])[column].to_dict()

    def by_stop(self, column):
        return self.scenario.stops.set_index("stop_id")[column].to_dict()

    def degrees(self, table, prefix=""):
        frame = getattr(self.scenario, table)
        return list(zip(*to_lonlat(self.scenario.crs, frame[f"{prefix}x"], frame[f"{prefix}y"]), strict=True))


def failed_import(tmp_path, *arguments):
    """Run an import that must fail and leave nothing behind, and return its message."""
    before = set(tmp_path.rglob("*"))
    message = refusal("import", tmp_path / "new" / "out", *arguments)
    assert set(tmp_path.rglob("*")) == before
    return message


def geojson(path, features):
    """Write a GeoJSON file. Each feature is a kind of shape, its coordinates and its properties."""
    listed = [
        {"type": "Feature", "properties": about, "geometry": {"type": kind, "coordinates": points}}
        for kind, points, about in features
    ]
    return write(Path(path), json.dumps({"type": "FeatureCollection", "features": listed}))


def osm_xml(nodes, ways):
    """Return OpenStreetMap XML. `nodes` are places by id, and `ways` their nodes and tags by id."""
    lines = [f'<node id="{id}" lon="{x}" lat="{y}"/>' for id, (x, y) in nodes.items()]
    for id, (refs, tags) in ways.items():
        inside = [f'<nd ref="{ref}"/>' for ref in refs] + [f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()]
        lines.append(f'<way id="{id}">{"".join(inside)}</way>')
    return '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n"
