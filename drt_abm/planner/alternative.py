"""An alternative is read quickly enough to follow every edit, because its town's large tables are kept."""

import tempfile
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from drt_abm.errors import InputError
from drt_abm.files import contents, file_in
from drt_abm.planner.towns import DEPOTS, FLEET, SERVICE_FILES, TOML, ZONES, town_under
from drt_abm.planner.workspace import RECORDS, Changes, Workspace, content_of, stamp
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.files import fleet_tables, zone_tables
from drt_abm.scenario.files.columns import is_known
from drt_abm.scenario.files.load import load_scenario
from drt_abm.scenario.files.network_tables import Nodes
from drt_abm.scenario.files.shapes import read_features, write_features
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import RATES, Settings, check_settings
from drt_abm.tables import Dialect, Table, header_key, read_table, write_csv
from drt_abm.toml_files import parse_toml

_NOT_SETTINGS = ("name", "format_version", "based_on", "generated", "encoding", "decimal", "sheet")
_EDITED_COLUMNS = ("zone_id", "name", "hours", "start", "end", "notice_s", "book_by", "book_days_ahead")
_SPELLINGS = {
    header_key(name): name
    for name in (*_EDITED_COLUMNS, "linked_to", "shuttle_id", "vehicle_id", "start_node", "node_id")
}


def _large_files(folder: Path) -> tuple[tuple[str, int, int], ...]:
    """Return the path, size and time of change of a scenario's tables, except those that the page edits."""
    timetable = file_in(folder, "transit")
    paths = contents(folder) + (contents(timetable) if timetable and timetable.is_dir() else [])
    tables = [path for path in paths if path.suffix.lower() in (".csv", ".xlsx", ".gz")]
    return tuple(
        (str(path), path.stat().st_size, path.stat().st_mtime_ns)
        for path in tables
        if path.name not in SERVICE_FILES
    )


@lru_cache(maxsize=1024)
def _digest(path: str, size: int, modified: int) -> str:
    return stamp(Path(path).read_bytes())


@lru_cache(maxsize=3)
def _load(folder: Path, large_files: object) -> Scenario:
    return load_scenario(folder)


@dataclass(frozen=True, eq=False)
class Alternative:
    """An alternative holds its own small files and its town's, as they were read or as an edit would leave them."""

    workspace: Workspace
    folder: Path
    town: Path
    files: Changes

    @classmethod
    def read(cls, workspace: Workspace, folder: Path) -> "Alternative":
        """Read the alternative in a folder as it is now."""
        with workspace.lock:
            town = town_under(workspace, folder)
            paths = [town / TOML, *(folder / name for name in (TOML, *SERVICE_FILES))]
            return cls(workspace, folder, town, {path: content_of(path) for path in paths})

    def after(self, changes: Changes) -> "Alternative":
        """Return the alternative as these changes would leave it, without writing them."""
        return replace(self, files={**self.files, **changes})

    @property
    def stamps(self) -> dict[str, str]:
        """Return a digest of each small file, by its name in the workspace."""
        return {self.workspace.name_of(path): stamp(content) for path, content in self.files.items()}

    @property
    def version(self) -> str:
        """Return a text that changes with anything that may change a result, and so not with the name.

        The number of shuttles stands apart, after a colon, as it has no bearing on a sizing.
        """
        shared = self.settings_in(self.town)
        own = self.settings_in(self.folder)
        shuttles = own.pop("shuttles", "")
        settings = sorted(shared.items()), sorted(own.items())
        service = [self.files[self.folder / name] for name in SERVICE_FILES]
        tables = [_digest(*file) for folder in (self.town, self.folder) for file in _large_files(folder)]
        return f"{stamp(repr((settings, service, tables)).encode())}:{shuttles}"

    @cached_property
    def base(self) -> Scenario:
        """Return a scenario from which to take only the roads, the demand and the fixed routes.

        It is the same object for as long as those stay the same.
        """
        own_tables = _large_files(self.folder)
        return _load(self.folder if own_tables else self.town, (_large_files(self.town), own_tables))

    def toml_of(self, folder: Path) -> dict[str, Any]:
        """Return all that the scenario.toml of the alternative's folder, or of its town's, holds."""
        return parse_toml(self.files[folder / TOML] or b"", folder / TOML)

    def settings_in(self, folder: Path) -> dict[str, Any]:
        """Return the checked settings that the alternative's folder, or its town's, gives."""
        given = {key: value for key, value in self.toml_of(folder).items() if key not in _NOT_SETTINGS}
        return check_settings(given, str(folder / TOML))

    @cached_property
    def scenario(self) -> Scenario:
        """Return what `load_scenario` would make of the folder, except for its fingerprint and notes."""
        base = self.base
        own = self.settings_in(self.folder)
        not_inherited = {"shuttles", *(RATES if own.keys() & RATES else ())}
        shared = {
            key: value for key, value in self.settings_in(self.town).items() if key not in not_inherited
        }
        nodes = Nodes(base.nodes, base.crs, "nodes.csv")
        zones = None
        fleet = None
        depots = None
        if (table := self._table(ZONES)) is not None:
            zones = zone_tables.check_zones(table, base.crs, cache_of(base).network.lines)
        if (table := self._table(FLEET)) is not None:
            fleet = fleet_tables.check_fleet(table, nodes)
            zone_tables.check_fleet_zones(table, zones)
        if (table := self._table(DEPOTS)) is not None:
            depots = fleet_tables.check_depots(table, nodes, fleet)
        name = str(self.toml_of(self.folder).get("name") or self.folder.name)
        return replace(base, name=name, settings=shared | own, zones=zones, fleet=fleet, depots=depots)

    @cached_property
    def settings(self) -> Settings:
        """Return the settings with which the alternative would be run."""
        return settings_for(self.scenario, {})

    def check(self) -> None:
        """Refuse what no run would take, with a message that suits a control and so names no file."""
        try:
            _ = self.settings
        except InputError as error:
            message = str(error).replace(str(self.folder), "")
            cause = message.partition(": ")[2] or message
            raise InputError(cause[0].upper() + cause[1:]) from None

    def _table(self, name: str) -> Table | None:
        path = self.folder / name
        if (raw := self.files[path]) is None:
            return None
        if name == ZONES:
            return read_features(raw, path, Dialect())
        return read_table(path, lambda header: is_known(path.stem, header), keep_all=True, raw=raw)

    def rows(self, name: str, *columns: str) -> pd.DataFrame:
        """Return one of its tables as text to edit, with at least these columns.

        Shapes are in the file's coordinates.
        """
        table = self._table(name)
        cells = {} if table is None else table.cells
        frame = pd.DataFrame(
            {_SPELLINGS.get(header_key(key), key): cells[key] for key in cells}, dtype=object
        )
        return frame.reindex(columns=list(dict.fromkeys([*frame, *columns])), fill_value="").astype(object)

    def with_rows(self, name: str, rows: pd.DataFrame) -> Changes:
        """Return the change that makes `rows` the content of a table."""
        if rows.empty:
            return {self.folder / name: None}
        rows = rows.where(rows.notna(), "")
        with tempfile.TemporaryDirectory(dir=self.workspace.path(RECORDS, "scratch")) as scratch:
            if name == ZONES:
                write_features(rows, None, Path(scratch, name))
            else:
                write_csv(rows, Path(scratch, name))
            return {self.folder / name: Path(scratch, name).read_bytes()}

    def with_keys(self, folder: Path, keys: dict[str, Any]) -> Changes:
        """Return the change that sets keys of its own scenario.toml, or of its town's. None takes a key out."""
        about = {key: value for key, value in (self.toml_of(folder) | keys).items() if value is not None}
        return {folder / TOML: tomli_w.dumps(about).encode()}
