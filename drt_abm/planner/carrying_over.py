"""Taking a planner's work from a town to the one that its changed files have made. The first town stays as it is."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError
from drt_abm.planner.alternative import Alternative
from drt_abm.planner.service import LABELS, SHARED_KEYS
from drt_abm.planner.towns import DEPOTS, FLEET, ZONES, add_alternative, alternatives_by_town, title_of
from drt_abm.planner.workspace import Changes, Workspace
from drt_abm.settings import RATES

_WORDS = LABELS | {
    ZONES: "Zones",
    FLEET: "Depots and vehicles",
    DEPOTS: "Chargers",
    "without_routes": "Routes switched off",
}


def _make(alternative: Alternative, part: str, changes: Changes) -> Iterator[str]:
    """Make a change, or say why the new town does not allow it."""
    try:
        alternative.after(changes).check()
    except InputError as error:
        what = f"“{_WORDS.get(part, part)}” of “{title_of(alternative.folder)}”"
        yield f"{what} could not be copied to the new files. {alternative.workspace.in_words(str(error))}"
    else:
        alternative.workspace.write(changes)


def _set_keys(workspace: Workspace, folder: Path, within: Path, keys: Mapping[str, Any]) -> Iterator[str]:
    """All at once if that is allowed, since the start of service may need its end. Otherwise each that is."""
    alternative = Alternative.read(workspace, folder)
    if list(_make(alternative, "", alternative.with_keys(within, dict(keys)))):
        for key, value in keys.items():
            alternative = Alternative.read(workspace, folder)
            yield from _make(alternative, key, alternative.with_keys(within, {key: value}))


def carry_over(workspace: Workspace, old: Path, new: Path, keeps_rate: bool) -> list[str]:
    """Copy the alternatives and what they share, as far as they fit. Returns what the planner should be told."""
    originals = [
        Alternative.read(workspace, folder) for folder in alternatives_by_town(workspace)[0].get(old, [])
    ]
    if not originals:
        return []
    said = [f"Your work was copied from “{title_of(old)}”, which you can still open under “Another town”."]
    for original in originals:
        folder = add_alternative(workspace, new, title_of(original.folder), {}, [])
        for name in (ZONES, FLEET, DEPOTS):
            if content := original.files[original.folder / name]:
                said += _make(Alternative.read(workspace, folder), name, {folder / name: content})
        said += _set_keys(workspace, folder, folder, original.settings_in(original.folder))
    shared = {
        key: value for key, value in original.settings_in(old).items() if key in SHARED_KEYS - set(RATES)
    }
    if keeps_rate and Alternative.read(workspace, folder).base.population is not None:
        shared |= {key: original.settings_in(old).get(key) for key in RATES}
    return [*said, *_set_keys(workspace, folder, new, shared)]
