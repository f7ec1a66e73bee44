"""A planner's work is copied from a town to the one that its changed files have made. The first stays as it is."""

from pathlib import Path
from typing import Any

from drt_abm.errors import InputError
from drt_abm.planner.alternative import Alternative
from drt_abm.planner.service import LABELS, SHARED_KEYS
from drt_abm.planner.towns import (
    DEPOTS,
    FLEET,
    SERVICE_FILES,
    ZONES,
    add_alternative,
    alternatives_by_town,
    title_of,
)
from drt_abm.planner.workspace import Changes, Workspace
from drt_abm.settings import RATES

_WORDS = LABELS | {
    ZONES: "Zones",
    FLEET: "Depots and vehicles",
    DEPOTS: "Chargers",
    "without_routes": "Routes switched off",
}


def _try_change(alternative: Alternative, part: str, changes: Changes) -> list[str]:
    """Make a change, or else return why the new town does not allow it."""
    try:
        alternative.after(changes).check()
    except InputError as error:
        what = f"“{_WORDS.get(part, part)}” of “{title_of(alternative.folder)}”"
        return [
            f"{what} could not be copied to the new files. {alternative.workspace.with_relative_paths(str(error))}"
        ]
    alternative.workspace.write(changes)
    return []


def _set_keys(workspace: Workspace, folder: Path, within: Path, keys: dict[str, Any]) -> list[str]:
    """Set as many of the keys as the town allows, and return why the others were refused.

    They are tried all at once first, since the start of service may need its end.
    """

    def set_some(part: str, some: dict[str, Any]) -> list[str]:
        alternative = Alternative.read(workspace, folder)
        return _try_change(alternative, part, alternative.with_keys(within, some))

    is_refused = bool(set_some("", keys))
    return [line for key, value in keys.items() for line in set_some(key, {key: value})] if is_refused else []


def _copy(original: Alternative, folder: Path) -> list[str]:
    """Give the new alternative in `folder` the original's own files and settings."""
    workspace = original.workspace
    refusals = []
    for name in SERVICE_FILES:
        if content := original.files[original.folder / name]:
            refusals += _try_change(Alternative.read(workspace, folder), name, {folder / name: content})
    return refusals + _set_keys(workspace, folder, folder, original.settings_in(original.folder))


def carry_over(workspace: Workspace, old: Path, new: Path, keeps_rate: bool) -> list[str]:
    """Copy the alternatives and what they share, as far as they fit, and return what to tell the planner."""
    originals = [
        Alternative.read(workspace, folder) for folder in alternatives_by_town(workspace)[0].get(old, [])
    ]
    if not originals:
        return []
    messages = [
        f"Your work was copied from “{title_of(old)}”, which you can still open under “Another town”."
    ]
    copies = [add_alternative(workspace, new, title_of(one.folder), {}, []) for one in originals]
    for original, folder in zip(originals, copies, strict=True):
        messages += _copy(original, folder)
    of_old_town = originals[-1].settings_in(old)
    shared = {key: value for key, value in of_old_town.items() if key in SHARED_KEYS and key not in RATES}
    if keeps_rate and Alternative.read(workspace, copies[-1]).base.population is not None:
        shared |= {key: of_old_town.get(key) for key in RATES}
    return messages + _set_keys(workspace, copies[-1], new, shared)
