"""These helpers make a generated town in the files that a planner would bring, and a tab without a browser."""

import time

from drt_abm.planner.session import Session
from drt_abm.planner.uploads import unpack, upload_draft, upload_path
from tests.support.importing import osm_xml, write
from tests.support.transit import feed

SIDE, STEP = 9, 0.005
"""Each side of the grid has `SIDE` junctions, `STEP` degrees apart: 445 m eastwards and 555 m northwards."""


def at(column, row):
    return [round(127 + STEP * column, 6), round(37 + STEP * row, 6)]


def box(west, south, east, north):
    """Return a zone as the page sends it, from its edges in columns and rows of the grid."""
    return [[[at(west, south), at(east, south), at(east, north), at(west, north)]]]


def node_at(column, row):
    return 1 + row * SIDE + column


def town_files(folder, residents="population"):
    """Write the roads, the census and the timetable of a grid, and return their folder.

    100 people live at each junction, and each has 10 jobs for every column from the west. Route 1 runs along row 1
    and route 2 along column 7, both ways and every half hour.
    """
    grid = [(column, row) for row in range(SIDE) for column in range(SIDE)]
    streets = [[node_at(k, line) for k in range(SIDE)] for line in range(SIDE)]
    streets += [[node_at(line, k) for k in range(SIDE)] for line in range(SIDE)]
    ways = {id: (nodes, {"highway": "residential", "maxspeed": "30"}) for id, nodes in enumerate(streets, 1)}
    write(folder / "map.osm", osm_xml({node_at(*place): at(*place) for place in grid}, ways))
    people = [f"{at(*place)[0]},{at(*place)[1]},100,{10 * place[0]}\n" for place in grid]
    write(folder / "census.csv", f"lon,lat,{residents},jobs\n{''.join(people)}")
    lines = {"1": [(k, 1) for k in range(SIDE)], "2": [(7, k) for k in range(SIDE)]}
    stops = {node_at(*place): at(*place) for places in lines.values() for place in places}
    trips, calls = [], []
    for route, places in lines.items():
        for way in (1, -1):
            for start in range(6 * 60, 20 * 60, 30):
                trips.append(f"{route},week,{len(trips)}\n")
                for k, place in enumerate(places[::way]):
                    clock = "{}:{:02}:00".format(*divmod(start + 2 * k, 60))
                    calls.append(f"{len(trips) - 1},{clock},{clock},{node_at(*place)},{k}\n")
    feed(
        folder / "gtfs",
        stops="stop_id,stop_name,stop_lon,stop_lat\n"
        + "".join(f"{id},Stop {id},{lon},{lat}\n" for id, (lon, lat) in stops.items()),
        routes="route_id,route_short_name,route_long_name,route_type\n1,1,South <b>Street</b>,3\n2,2,East Road,3\n",
        trips=f"route_id,service_id,trip_id\n{''.join(trips)}",
        stop_times=f"trip_id,arrival_time,departure_time,stop_id,stop_sequence\n{''.join(calls)}",
    )
    return folder


class Tab:
    """A tab asks as the page does: about the alternative that it shows, and with the files that it has seen."""

    def __init__(self, workspace, tasks):
        self.workspace, self.tasks, self._session, self.state = (
            workspace,
            tasks,
            Session(workspace, tasks),
            {},
        )
        self.do("open")

    @property
    def plan(self):
        return self.state["plan"]

    @property
    def folder(self):
        return self.workspace.root / "alternatives" / self.state["id"]

    def ask(self, action, *arguments):
        question = {"action": action, "arguments": arguments, "alternative": self.state.get("id")}
        reply = self._session.answer(question | {"seen": self.state.get("plan", {}).get("stamps")})
        self.state = reply["state"]
        return reply

    def do(self, action, *arguments):
        reply = self.ask(action, *arguments)
        assert "error" not in reply, reply["error"]
        return reply

    def refusal(self, action, *arguments):
        """Return the message with which an action is refused, after checking that no file has changed."""
        before = self.files()
        message = self.ask(action, *arguments)["error"]
        assert self.files() == before
        return message

    def files(self):
        return {path: path.read_bytes() for path in self.workspace.root.rglob("*") if path.is_file()}

    def bring(self, name, content):
        with upload_draft(self.workspace, name) as draft:
            draft.write_bytes(content)
        unpack(self.workspace, upload_path(self.workspace, name))

    def bring_folder(self, folder, prefix=""):
        for path in folder.rglob("*.*"):
            self.bring(prefix + path.relative_to(folder).as_posix(), path.read_bytes())
        self.do("look")

    def finished(self, action, *arguments):
        """Start a task, wait for its end, and return it as the page then shows it."""
        number = self.do(action, *arguments)["task"]
        while self.tasks.find(number).state == "running":
            time.sleep(0.05)
        self.do("look")
        return next(task for task in self.state["tasks"] if task["number"] == number)

    def field(self, key):
        fields = [field for group in self.plan["service"] for field in group["fields"]]
        return next(field["value"] for field in fields if field["key"] == key)
