"""Step 1 starts the `drt-abm import` that reads the pending uploads, and shows the questions that it asks back."""

import re
from dataclasses import asdict
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from drt_abm.errors import InputError
from drt_abm.planner.names import title, unused_title
from drt_abm.planner.recognition import COLUMNS, column_for
from drt_abm.planner.tasks import DONE, RUNNING, UPLOADS_KEY, PlannerTask, TaskRunner
from drt_abm.planner.towns import first_settings, new_town_folder, town_titles
from drt_abm.planner.uploads import PendingUploads, Upload
from drt_abm.planner.workspace import UPLOADS, Workspace

KINDS = {
    "network": "Roads",
    "population": "Residents and jobs",
    "transit": "Bus or rail timetable (GTFS)",
    "zones": "Service zones",
    "stops": "Stops, with or without ridership",
    "ridership": "Ridership by stop",
    "requests": "Trip records or bookings",
    "fleet": "Vehicles and shifts",
    "clip": "Outline to cut the map to",
    "scenario": "A saved scenario",
    "unused": "Leave it out",
}
_MAY_REPEAT = ("transit", "zones")
_COLUMN_WORDS = {"lon": "Longitude", "lat": "Latitude", "x": "Easting (x)", "y": "Northing (y)"} | {
    "population": "Residents",
    "time": "Time of booking",
    "geometry": "Shape",
}


class Option(NamedTuple):
    """An option of `drt-abm import` says what a file does not, and the page has a control for it."""

    label: str
    choices: dict[str, str] | None = None
    example: str = ""


_ENCODINGS = {"cp1252": "Western European", "cp1250": "Central European", "cp1251": "Cyrillic"} | {
    "cp949": "Korean",
    "cp932": "Japanese",
    "gbk": "Chinese",
    "utf-8": "UTF-8",
}
OPTIONS = {
    "speed-unit": Option("Unit of speeds", {"kmh": "km/h", "mph": "Miles an hour", "ms": "Metres a second"}),
    "decimal": Option("Decimal mark", {".": "Point, as in 1.5", ",": "Comma, as in 1,5"}),
    "date-order": Option("Order in dates", {"dmy": "Day first", "mdy": "Month first"}),
    "encoding": Option("Encoding of text", _ENCODINGS),
    "crs": Option("Coordinate system", example="EPSG:5186"),
    "date": Option("Day to keep", example="2026-03-02"),
    "timezone": Option("Time zone", example="Europe/Paris"),
    "days": Option("Days that a count covers", example="7"),
    "sheet": Option("Sheet of a workbook", example="March"),
    "layer": Option("Layer of a GeoPackage", example="roads"),
    "group": Option("Column to report residents by", example="district"),
}
TYPED = ("name", "place", "trips", *OPTIONS)
"""These are the keys of `PendingUploads.options`."""


def with_controls(line: str) -> str:
    """Put the page's controls in the place of the command's options, in a line of an import's account."""
    line = line.replace("give --trips N, or --set trips_per_resident=RATE", "set the trips a day in step 3")

    def control(option: re.Match[str]) -> str:
        return (
            f"“{OPTIONS[option[1]].label}”, under “Change the files”," if option[1] in OPTIONS else option[0]
        )

    return re.sub(r",([.,;])", r"\1", re.sub(r"--([a-z-]+)(?: [A-Z]+\b)?", control, line))


def short_name(upload: Upload) -> str:
    """Return an upload's name without the folder that holds all the pending uploads."""
    return "/".join(PurePosixPath(upload.name).parts[2:]) or f"{len(upload.files)} loose files"


def _by_kind(uploads: list[Upload], place: str) -> dict[str, list[Upload]]:
    by_kind: dict[str, list[Upload]] = {}
    for upload in uploads:
        if not upload.kind:
            raise InputError(f"Say what {short_name(upload)} holds, or choose “Leave it out”.")
        if upload.kind != "unused":
            by_kind.setdefault("network" if upload.kind == "scenario" else upload.kind, []).append(upload)
    for kind, some in by_kind.items():
        if len(some) > 1 and kind not in _MAY_REPEAT:
            both = " and ".join(map(short_name, some[:2]))
            raise InputError(f"{both} both hold {KINDS[kind].lower()}. Only one can be read: leave one out.")
    if place and "network" in by_kind:
        raise InputError("There is a file of roads and also a place to download. Keep one of the two.")
    if not place and "network" not in by_kind:
        raise InputError("There are no roads yet. Bring a file of roads, or name a place to download.")
    if "transit" in by_kind and not by_kind.keys() & {"population", "stops", "requests"}:
        by_kind["stops"] = by_kind["transit"][:1]  # Its departures are the only hint at demand.
    return by_kind


def _usual_name(pending: PendingUploads, uploads: list[Upload]) -> str:
    """Return the name for a town that was given none: that of the place, or of the one folder that was brought."""
    folders = {short_name(upload).partition("/")[0] for upload in uploads}
    folder = folders.pop() if len(folders) == 1 and len(uploads) > 1 else "My town"
    words = re.sub("[-_]", " ", folder).strip() or "My town"
    return pending.options.get("place", "").partition(",")[0].strip() or words[0].upper() + words[1:]


def lone_scenario(workspace: Workspace) -> Upload | None:
    """Return the only upload if it is a saved scenario, of which an import would take just the roads."""
    used = [upload for upload in PendingUploads.of(workspace).uploads(workspace) if upload.kind != "unused"]
    return used[0] if [upload.kind for upload in used] == ["scenario"] else None


def start_import(workspace: Workspace, tasks: TaskRunner) -> PlannerTask:
    """Start `drt-abm import` on the pending uploads, to make a new town."""
    pending = PendingUploads.of(workspace)
    if any(task.kind == "import" and task.state == RUNNING for task in tasks.newest_first()):
        raise InputError("Files are being read already. Wait for that, or cancel it.")
    options = {key: value for key, value in pending.options.items() if value}
    by_kind = _by_kind(pending.uploads(workspace), options.get("place", ""))
    wanted = options.pop("name", "") or _usual_name(pending, pending.uploads(workspace))
    name = unused_title(title(wanted), town_titles(workspace))
    out = workspace.name_of(new_town_folder(workspace, name))
    arguments = ["import", out, "--name", name]
    for kind, uploads in by_kind.items():
        for upload in uploads:
            workspace.check_files(workspace.path(upload.name))
            arguments += [f"--{kind}", upload.name]
            for ours, header in pending.columns.get(upload.name, {}).items():
                arguments += ["--column", f"{ours}={header}"] if ours in COLUMNS.get(kind, ()) else []
    for key, value in options.items():
        arguments += [f"--{key}", value]
    for key, setting in first_settings(has_own_hours="requests" in by_kind).items():
        arguments += ["--set", f"{key}={str(setting).lower()}"]
    return tasks.start(arguments, out, {UPLOADS_KEY: asdict(pending)})


def _column_rows(upload: Upload, pending: PendingUploads, fault: str) -> list[dict[str, Any]]:
    usual = COLUMNS.get(upload.kind, {}) if upload.headers else {}
    asked = set(re.findall(r"--column \"?(\w+)=", fault))
    if "no coordinates" in fault:
        asked |= {"lon", "lat"}
    return [
        {
            "name": name,
            "label": _COLUMN_WORDS.get(name, name.replace("_", " ").capitalize()),
            "chosen": pending.columns.get(upload.name, {}).get(name, ""),
            "recognised": column_for(name, usual, upload.headers),
            "asked": name in asked,
        }
        for name in usual
    ]


def _without_options(fault: str) -> str:
    """Drop the sentences of an error that name options for which the page has controls."""
    fault = fault.replace(
        "the file, and --column, --crs and --clip", "that it is the right file for these roads"
    )
    cause, *rest = re.split(r"(?<=[.?]) (?=[A-Z])", fault)
    controlled = re.compile("|".join(f"--{key}\\b" for key in ("column", *OPTIONS)))
    kept = " ".join([cause, *(sentence for sentence in rest if not controlled.search(sentence))])
    kept = kept.replace("give an extract with --network", "bring a file of roads").removeprefix("--place ")
    return kept.replace("--trips", "“Trips a day”")


def describe_uploads(workspace: Workspace, tasks: TaskRunner) -> dict[str, Any]:
    """Return the files and the answers so far, with the last import's error at the file that it names."""
    pending = PendingUploads.of(workspace)
    uploads = pending.uploads(workspace)
    prefix = f"{UPLOADS}/{pending.folder}/"
    # A failed import's error is shown for as long as its files are the pending ones.
    last = next((task for task in tasks.newest_first() if task.kind == "import"), None)
    if last and (last.state == DONE or last.about[UPLOADS_KEY]["folder"] != pending.folder):
        last = None
    fault = last.error.replace("\\", "/") if last else ""
    named = [up for up in uploads if any(workspace.name_of(path) in fault for path in up.files)]
    at_fault = next(iter(named or [up for up in uploads if fault.startswith(up.name)]), None)
    message = _without_options(fault).replace(prefix, "")
    is_about_a_file = prefix in fault or at_fault is not None  # Its error goes with it, if it is removed.
    return {
        "files": [
            {
                "name": upload.name,
                "label": short_name(upload),
                "kind": upload.kind,
                "headers": upload.headers,
                "columns": _column_rows(upload, pending, fault if upload is at_fault else ""),
                "error": message if upload is at_fault else "",
            }
            for upload in uploads
        ],
        "typed": pending.options,
        "usual_name": _usual_name(pending, uploads),
        "options": [
            {"key": key, **option._asdict(), "asked": bool(re.search(f"--{key}(?![\\w-])", fault))}
            for key, option in OPTIONS.items()
        ],
        "error": "" if is_about_a_file else message,
        "task": last and last.number,
    }
