"""A session answers what one tab of the planner asks."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError
from drt_abm.files import contents, name_key
from drt_abm.live.tiles import MAX_ZOOM, tile_server
from drt_abm.planner import area_edits, commands, importing, towns, uploads
from drt_abm.planner.alternative import Alternative
from drt_abm.planner.carrying_over import carry_over
from drt_abm.planner.names import LONGEST_TITLE, title, unused_folder_name
from drt_abm.planner.overview import Overview, import_of
from drt_abm.planner.recognition import COLUMNS
from drt_abm.planner.service import set_field
from drt_abm.planner.tasks import UPLOADS_KEY, PlannerTask, TaskRunner
from drt_abm.planner.town_map import town_map
from drt_abm.planner.typed import spell, typed_number
from drt_abm.planner.uploads import PendingUploads
from drt_abm.planner.workspace import ALTERNATIVES, REMOVED, TOWNS, Changes, Workspace, stamp

Reply = dict[str, Any]


def open_tasks(workspace: Workspace) -> TaskRunner:
    """Return the runner of a workspace's tasks.

    A town that an import left just as the last server stopped is completed first.
    """

    def finish(task: PlannerTask) -> None:
        if task.kind == "import":
            with workspace.lock:
                town = workspace.path(task.out)
                pending = PendingUploads(**task.about[UPLOADS_KEY])
                old = workspace.path(TOWNS, pending.replaces)
                if pending.replaces and (before := import_of(tasks, old)):
                    keeps_rate = before.about[UPLOADS_KEY]["options"].get("trips") == pending.options.get(
                        "trips"
                    )
                    task.printed += "".join(
                        f"\nWarning: {line}" for line in carry_over(workspace, old, town, keeps_rate)
                    )
                towns.add_default_alternatives(workspace, town)
                if PendingUploads.of(workspace).folder == pending.folder:
                    PendingUploads.empty(workspace)

    by_town, faults = towns.alternatives_by_town(workspace)
    for town, alternatives in by_town.items():
        if not alternatives and not faults:
            towns.add_default_alternatives(workspace, town)
    tasks = TaskRunner(workspace, finish)
    return tasks


def _rename(alternative: Alternative, typed: str) -> Changes:
    name = title(typed)
    siblings = towns.alternatives_by_town(alternative.workspace)[0][alternative.town]
    if any(name_key(towns.title_of(one)) == name_key(name) for one in siblings if one != alternative.folder):
        raise InputError(f"Another alternative is called “{name}”. Choose another name.")
    return alternative.with_keys(alternative.folder, {"name": name})


_EDITS: dict[str, Any] = {edit.__name__: edit for edit in area_edits.EDITS}
_EDITS |= {"set_field": set_field, "rename": _rename}


class Session:
    """A session serves one tab. All that it knows is in the workspace, except for the edits that it can undo."""

    def __init__(self, workspace: Workspace, tasks: TaskRunner) -> None:
        self._workspace = workspace
        self._tasks = tasks
        self._overview = Overview(workspace, tasks)
        self._undoing: dict[object, list[tuple[Changes, dict[str, str]]]] = {}
        """For each alternative, this has the changes that undo each edit, and the stamps that the edit left."""
        self._removed: tuple[Path, Path] | None = None
        """This says where an alternative was and now is, if removing it was the last change."""
        self._shown: object = None
        self._seen: Mapping[str, str] = {}

    def answer(self, question: Mapping[str, Any]) -> Reply:
        """Do the `action` on the `alternative`, whose files the tab has `seen`. The reply has the state after it."""
        self._shown = question.get("alternative")
        self._seen = question.get("seen") or {}
        actions: dict[str, Callable[..., Reply | None]] = {
            "open": self._open,
            "look": lambda: None,
            "show": lambda: None,  # The same, but the user is waiting for it.
            "map": lambda: {"map": town_map(self._alternative().base)},
            "start_built_in": lambda: self._show(towns.start_from_built_in(self._workspace)),
            "start_saved": self._start_saved,
            "uploads": self._change_uploads,
            "reread": self._reread,
            "import": self._import,
            "undo": self._undo,
            "copy": self._copy,
            "remove": self._remove,
            "run": lambda: self._started(commands.start_run(self._tasks, self._alternative())),
            "size": lambda *asked: self._started(
                commands.start_sizing(self._tasks, self._alternative(), *asked)
            ),
            "compare": self._compare,
            "cancel": lambda number: self._tasks.stop(self._tasks.find(number)),
            **{name: partial(self._edit, edit) for name, edit in _EDITS.items()},
        }
        try:
            reply = actions[question["action"]](*question.get("arguments", ())) or {}
        except InputError as error:
            reply = {"error": self._workspace.with_relative_paths(str(error))}
        except OSError as error:
            reply = {"error": f"The workspace cannot be read or written ({error.strerror}). Check its disk."}
        state = self._overview.describe(self._shown)
        return reply | {
            "state": state | {"can_undo": bool(self._removed or self._undoing.get(state.get("id")))}
        }

    def _open(self) -> Reply:
        tiles = tile_server()
        return {
            "about": {
                "workspace": str(self._workspace.root),
                "kinds": importing.KINDS,
                "most_bytes": uploads.MOST_BYTES,
                "most_files": uploads.MOST_FILES,
                "too_large": uploads.TOO_LARGE,
                "tiles": {
                    "url": tiles.url,
                    "credit": tiles.credit_html,
                    "notice": tiles.notice,
                    "zoom": MAX_ZOOM,
                },
            }
        }

    def _alternative(self, name: object = None) -> Alternative:
        return self._overview.alternative(self._workspace.folder(ALTERNATIVES, name or self._shown))

    def _show(self, folder: Path) -> None:
        self._shown = folder.name

    def _started(self, task: PlannerTask) -> Reply:
        return {"task": task.number}

    def _start_saved(self, name: str) -> None:
        workspace = self._workspace
        pending = PendingUploads.of(self._workspace)
        source = next(
            (path for path in towns.saved_scenarios(workspace) if workspace.name_of(path) == name), None
        )
        self._show(
            towns.start_from_saved(workspace, source or workspace.path(pending.upload(workspace, name).name))
        )

    def _import(self) -> Reply | None:
        if scenario := importing.lone_scenario(self._workspace):
            self._start_saved(scenario.name)
            return None
        return self._started(importing.start_import(self._workspace, self._tasks))

    def _change_uploads(self, what: str, key: str = "", value: str = "", header: str = "") -> None:
        workspace = self._workspace
        with workspace.lock:
            pending = PendingUploads.of(workspace)
            if what == "clear":
                pending = PendingUploads.empty(workspace)
            elif what == "option" and key in importing.TYPED:
                if key in ("trips", "days") and value.strip():
                    value = spell(
                        typed_number(value, key, 1, 500_000 if key == "trips" else 10_000, whole=True)
                    )
                pending.options[key] = title(value) if value.strip() else ""
            elif what == "kind" and value in importing.KINDS:
                pending.kinds[pending.upload(workspace, key).name] = value
            elif what == "column" and any(value in usual for usual in COLUMNS.values()):
                chosen = pending.columns.get(pending.upload(workspace, key).name, {}) | {value: header}
                pending.columns[key] = {ours: theirs for ours, theirs in chosen.items() if theirs}
            elif what == "remove":
                pending.remove(workspace, pending.upload(workspace, key))
            pending.save(workspace)

    def _reread(self) -> None:
        """Make the files and answers that made this town the pending uploads again."""
        workspace = self._workspace
        town = self._alternative().town
        imported = import_of(self._tasks, town)
        if imported is None:
            raise InputError("This town was not read from files here.")
        with workspace.lock:
            PendingUploads(**imported.about[UPLOADS_KEY]).copy(workspace, town)

    def _edit(self, edit: Callable[..., Changes], *arguments: Any) -> None:
        with self._workspace.lock:
            alternative = self._alternative()
            changes = edit(alternative, *arguments)
            changes = {path: new for path, new in changes.items() if new != alternative.files[path]}
            alternative.after(changes).check()
            if undoing := self._workspace.write(changes, self._seen):
                left = {self._workspace.name_of(path): stamp(new) for path, new in changes.items()}
                self._undoing.setdefault(self._shown, []).append((undoing, left))
                self._removed = None

    def _undo(self) -> None:
        if self._removed:
            folder, kept = self._removed
            self._removed = None
            with self._workspace.lock:
                kept.rename(folder)
            return self._show(folder)
        if not self._undoing.get(self._shown):
            raise InputError("There is nothing to undo.")
        # If this undo is refused, the earlier ones would be too, so they are put back only after it.
        *earlier, (changes, left) = self._undoing.pop(self._shown)
        with self._workspace.lock:
            self._alternative().after(changes).check()
            self._workspace.write(changes, left)
        self._undoing[self._shown] = earlier

    def _copy(self) -> None:
        original = self._alternative()
        name = f"{original.scenario.name[: LONGEST_TITLE - 5]} copy"
        files = [path for path in contents(original.folder) if path.name != towns.TOML]
        files = [path for path in files if path.is_file() or path.name.lower() == "transit"]
        settings = original.toml_of(original.folder)
        # A copy will be renamed, but its folder, which commands name, will not. So that gets a neutral name.
        self._show(towns.add_alternative(self._workspace, original.town, name, settings, files, "shuttles"))

    def _remove(self) -> Reply:
        """Move the alternative to the folder of removed ones. A town goes with its last alternative."""
        workspace = self._workspace
        with workspace.lock:
            folder = workspace.folder(ALTERNATIVES, self._shown)
            town = towns.town_under(workspace, folder)
            name = towns.title_of(folder)
            others = [one for one in towns.alternatives_by_town(workspace)[0][town] if one != folder]
            for gone in [folder] if others else [folder, town]:
                kept = workspace.path(REMOVED, workspace.name_of(gone))
                kept.parent.mkdir(parents=True, exist_ok=True)
                kept = gone.rename(kept.with_name(unused_folder_name(kept.name, kept.parent)))
        self._removed = (folder, kept) if others else None
        self._shown = others[-1].name if others else None
        what = f"“{name}” was" if others else f"“{name}” and its town were"
        way_back = "Undo brings it back." if others else "You can move them back from there."
        return {"notice": f"{what} moved to the workspace's folder “{REMOVED}”. {way_back}"}

    def _compare(self, names: list[str], choices: dict[str, Any]) -> Reply:
        return self._started(
            commands.start_comparison(self._tasks, list(map(self._alternative, names)), choices)
        )
