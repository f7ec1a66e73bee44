"""These functions turn whatever a user or a browser calls a file or folder into a name that is safe everywhere."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from drt_abm.errors import InputError
from drt_abm.files import name_key

LONGEST_TITLE = 80
_LONGEST_STEM = 48
_LONGEST_ENDING = 12
_DEEPEST = 8
_RESERVED_BY_WINDOWS = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?")
_FORBIDDEN = re.compile(r'[<>:"|?*]')


def title(typed: object) -> str:
    """Check and tidy what a user calls a town, an alternative or a place, which may be one line of any text."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(typed)).split())
    if not text:
        raise InputError("Type a name.")
    if len(text) > LONGEST_TITLE:
        raise InputError(f"A name may have up to {LONGEST_TITLE} characters, and this has {len(text):,}.")
    return unicodedata.normalize("NFC", text)


def unused_title(wanted: str, taken: Iterable[str]) -> str:
    """Return the wanted title, with a number after it if it is taken."""
    used = set(map(name_key, taken))
    numbered = (f"{wanted[: LONGEST_TITLE - 5]} {number}" for number in count(2))
    return wanted if name_key(wanted) not in used else next(n for n in numbered if name_key(n) not in used)


def _unreserved(name: str) -> str:
    return f"_{name}" if _RESERVED_BY_WINDOWS.fullmatch(name) else name


def unused_folder_name(text: str, parent: Path, taken: Iterable[str] = ()) -> str:
    """Make a name from the letters and digits of `text` that is new in `parent` and needs no quotes in a command."""
    stem = _unreserved("-".join(re.findall(r"[^\W_]+", name_key(text)))[:_LONGEST_STEM].strip("-") or "plan")
    used = {*(name_key(path.name) for path in parent.glob("*")), *taken}
    return next(name for name in (f"{stem}-{n}" if n > 1 else stem for n in count(1)) if name not in used)


def _file_name(name: str) -> str:
    plain = _FORBIDDEN.sub("_", "".join(c if c.isprintable() else "_" for c in name)).strip(". ")
    stem, dot, ending = plain.rpartition(".")
    if not dot or len(ending) > _LONGEST_ENDING:
        return _unreserved(plain[:_LONGEST_STEM].rstrip(". "))
    return _unreserved(f"{stem[:_LONGEST_STEM]}.{ending}")


def relative_path(given: str) -> Path:
    """Return a path that stays below any folder that it is joined to, without steps up, roots or drives."""
    parts = [_file_name(part) for part in re.split(r"[/\\]", unicodedata.normalize("NFC", given))]
    return Path(*([part for part in parts if part][-_DEEPEST:] or ["file"]))
