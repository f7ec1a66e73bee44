"""The bundler joins a page's JavaScript modules into one script, and its style sheets into one.

A report is a single file and a widget's script is a single string, so neither can fetch the modules that it imports.
Each module therefore becomes a function that returns its exports, and keeps a scope of its own. Users need no Node,
because only these forms of `import` and `export` are allowed, each at the start of a line:

    import { first, second } from "./relative/path.js";
    export function name / export async function name / export class Name / export const NAME
    export default ...    (in the entry module)
"""

import json
import re
from functools import cache
from pathlib import Path

from drt_abm.reports import style
from drt_abm.reports.page import ASSETS

_IMPORT = re.compile(r'^import \{([\w\s,]*)\} from "(\.[./\w]+\.js)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async function|function|class|const) (\w+))", re.MULTILINE)
_DEFAULT_EXPORT = re.compile(r"^export default ", re.MULTILINE)
_OTHER_FORM = re.compile(r"^(?:import|export)\b.*", re.MULTILINE)
_COLOURS = (ASSETS / "colours.js").resolve()
"""This module has no file. `colours.d.ts` declares its names, and `style.py` gives their values."""


@cache
def script(entry: str | Path) -> str:
    """Return a module and all that it imports as one ES module, which has the entry's default export.

    Args:
        entry: The module's path, absolute or from `reports/assets`.

    Raises:
        ValueError: A module imports a name that is not exported, imports in a circle, or uses another form of
            `import` or `export`.
    """
    bundle = _Bundle()
    number = bundle.add((ASSETS / entry).resolve())
    return "\n".join(
        ["const $modules = [];", *bundle.functions, f"export default $modules[{number}].default;\n"]
    )


def stylesheet(*names: str | Path) -> str:
    """Return these style sheets, whose paths are absolute or from `reports/assets`, as one text."""
    return "\n".join((ASSETS / name).read_text(encoding="utf-8") for name in names)


def _source_of(path: Path) -> str:
    if path != _COLOURS:
        return path.read_text(encoding="utf-8")
    declared = re.findall(r"readonly (\w+):", path.with_suffix(".d.ts").read_text(encoding="utf-8"))
    return f"export const COLOURS = {json.dumps({name: getattr(style, name) for name in declared})};\n"


class _Bundle:
    """A bundle holds modules as functions, each after those that it imports."""

    def __init__(self) -> None:
        self.functions: list[str] = []
        self._numbers: dict[Path, int] = {}
        self._exports: dict[Path, list[str]] = {}

    def add(self, path: Path) -> int:
        """Add a module, unless it is there already, and return its place in `$modules`."""
        if path in self._numbers:
            return self._numbers[path]
        if path in self._exports:
            raise ValueError(f"{path.name} imports itself, by way of other modules.")
        source = _source_of(path)
        self._exports[path] = [name for _, name in _EXPORT.findall(source)]
        source = _IMPORT.sub(lambda statement: self._resolve_import(path, statement), source)
        source, defaults = _DEFAULT_EXPORT.subn("const $default = ", _EXPORT.sub(r"\1", source))
        if other := _OTHER_FORM.search(source):
            raise ValueError(f"{path.name}: the bundler does not know this form: {other[0]}")
        returned = ", ".join(self._exports[path] + (["default: $default"] if defaults else []))
        number = self._numbers[path] = len(self.functions)
        body = f"{source}\nreturn {{ {returned} }};"
        self.functions.append(f"$modules[{number}] = (() => {{ // {path.name}\n{body}\n}})();")
        return number

    def _resolve_import(self, importer: Path, statement: re.Match[str]) -> str:
        """Add the module that an import names, and return the line that takes the names from it."""
        names = [name.strip() for name in statement[1].split(",") if name.strip()]
        imported = (importer.parent / statement[2]).resolve()
        number = self.add(imported)
        for name in names:
            if name not in self._exports[imported]:
                raise ValueError(f"{importer.name} imports {name}, which {imported.name} does not export.")
        return f"const {{ {', '.join(names)} }} = $modules[{number}];"
