"""Step 1: the `drt-abm import` that reads a tray of files, and the questions that it may ask back."""

import re
from dataclasses import asdict
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from drt_abm.errors import InputError
from drt_abm.planner.jobs import DONE, RUNNING, Job, Jobs
from drt_abm.planner.names import title, unused_title
from drt_abm.planner.recognition import COLUMNS, column_for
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
    """An option of `drt-abm import` that says what a file does not."""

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
"""The keys of a tray's `options`."""


def with_controls(line: str) -> str:
    """A line of an import's account, with the page's controls in the place of the command's options."""
    line = line.replace("give --trips N, or --set trips_per_resident=RATE", "set the trips a day in step 3")

    def control(option: re.Match[str]) -> str:
        return (
            f"“{OPTIONS[option[1]].label}”, under “Change the files”," if option[1] in OPTIONS else option[0]
        )

    return re.sub(r",([.,;])", r"\1", re.sub(r"--([a-z-]+)(?: [A-Z]+\b)?", control, line))


def short_name(upload: Upload) -> str:
    """Without the tray's folder."""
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


def _usual_name(tray: PendingUploads, uploads: list[Upload]) -> str:
    """That of the place, or of the one folder that was brought."""
    folders = {short_name(upload).partition("/")[0] for upload in uploads}
    folder = folders.pop() if len(folders) == 1 and len(uploads) > 1 else "My town"
    words = re.sub("[-_]", " ", folder).strip() or "My town"
    return tray.options.get("place", "").partition(",")[0].strip() or words[0].upper() + words[1:]


def lone_scenario(workspace: Workspace) -> Upload | None:
    """A saved scenario with nothing to add to it. An import would take only its roads."""
    used = [upload for upload in PendingUploads.of(workspace).uploads(workspace) if upload.kind != "unused"]
    return used[0] if [upload.kind for upload in used] == ["scenario"] else None


def start_import(workspace: Workspace, jobs: Jobs) -> Job:
    tray = PendingUploads.of(workspace)
    if any(job.kind == "import" and job.state == RUNNING for job in jobs.newest_first()):
        raise InputError("Files are being read already. Wait for that, or cancel it.")
    options = {key: value for key, value in tray.options.items() if value}
    by_kind = _by_kind(tray.uploads(workspace), options.get("place", ""))
    wanted = options.pop("name", "") or _usual_name(tray, tray.uploads(workspace))
    name = unused_title(title(wanted), town_titles(workspace))
    out = workspace.name_of(new_town_folder(workspace, name))
    arguments = ["import", out, "--name", name]
    for kind, uploads in by_kind.items():
        for upload in uploads:
            workspace.check_files(workspace.path(upload.name))
            arguments += [f"--{kind}", upload.name]
            for ours, header in tray.columns.get(upload.name, {}).items():
                arguments += ["--column", f"{ours}={header}"] if ours in COLUMNS.get(kind, ()) else []
    for key, value in options.items():
        arguments += [f"--{key}", value]
    for key, setting in first_settings(has_own_hours="requests" in by_kind).items():
        arguments += ["--set", f"{key}={str(setting).lower()}"]
    return jobs.start(arguments, out, {"tray": asdict(tray)})


def _column_rows(upload: Upload, tray: PendingUploads, fault: str) -> list[dict[str, Any]]:
    usual = COLUMNS.get(upload.kind, {}) if upload.headers else {}
    asked = set(re.findall(r"--column \"?(\w+)=", fault))
    if "no coordinates" in fault:
        asked |= {"lon", "lat"}
    return [
        {
            "name": name,
            "label": _COLUMN_WORDS.get(name, name.replace("_", " ").capitalize()),
            "chosen": tray.columns.get(upload.name, {}).get(name, ""),
            "recognised": column_for(name, usual, upload.headers),
            "asked": name in asked,
        }
        for name in usual
    ]


def _without_options(fault: str) -> str:
    """The cause alone, where the remedy names options for which the page has controls."""
    fault = fault.replace(
        "the file, and --column, --crs and --clip", "that it is the right file for these roads"
    )
    cause, *rest = re.split(r"(?<=[.?]) (?=[A-Z])", fault)
    controlled = re.compile("|".join(f"--{key}\\b" for key in ("column", *OPTIONS)))
    kept = " ".join([cause, *(sentence for sentence in rest if not controlled.search(sentence))])
    kept = kept.replace("give an extract with --network", "bring a file of roads").removeprefix("--place ")
    return kept.replace("--trips", "“Trips a day”")


def describe_tray(workspace: Workspace, jobs: Jobs) -> dict[str, Any]:
    """The files and answers so far. The last import's error stands at the file that it names."""
    tray = PendingUploads.of(workspace)
    uploads, prefix = tray.uploads(workspace), f"{UPLOADS}/{tray.folder}/"
    last = next((job for job in jobs.newest_first() if job.kind == "import"), None)
    if last and (last.state == DONE or last.about["tray"]["folder"] != tray.folder):
        last = None
    fault = last.error.replace("\\", "/") if last else ""
    named = [up for up in uploads if any(workspace.name_of(path) in fault for path in up.files)]
    culprit = next(iter(named or [up for up in uploads if fault.startswith(up.name)]), None)
    said = _without_options(fault).replace(prefix, "")
    return {
        "files": [
            {
                "name": upload.name,
                "label": short_name(upload),
                "kind": upload.kind,
                "headers": upload.headers,
                "columns": _column_rows(upload, tray, fault if upload is culprit else ""),
                "error": said if upload is culprit else "",
            }
            for upload in uploads
        ],
        "typed": tray.options,
        "usual_name": _usual_name(tray, uploads),
        "options": [
            {"key": key, **option._asdict(), "asked": bool(re.search(f"--{key}(?![\\w-])", fault))}
            for key, option in OPTIONS.items()
        ],
        "error": ""
        if prefix in fault or culprit
        else said,  # An error goes with its file, if that is removed.
        "job": last and last.number,
    }
