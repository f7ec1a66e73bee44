"""Select the rows of a table that the user asks for with `--where`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.tables import values


@dataclass(frozen=True)
class RowFilter:
    """A filter keeps, or leaves out, the rows that have certain values in one column."""

    column: str
    keeps: bool
    """This is true if rows with one of `texts` are kept, and false if they are left out."""
    texts: tuple[str, ...]

    def find(self, cells: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Return a mask of the rows that pass, and the values that no row has.

        Commas separate values, unless a cell has the whole text.
        """
        codes, distinct = pd.factorize(cells)
        present = [values.tidy(text) for text in distinct]
        asked = [
            part
            for text in map(values.tidy, self.texts)
            for part in ([text] if text in present else map(str.strip, text.split(",")))
        ]
        found = np.array([text in asked for text in present], bool)[codes]
        return found == self.keeps, [text for text in asked if text not in present]


def parse_filters(conditions: Sequence[str]) -> list[RowFilter]:
    """Make filters from the texts of `--where`. Those of one column and sense are joined into one."""
    joined: dict[tuple[str, bool], list[str]] = {}
    for condition in conditions:
        left, equals, text = condition.partition("=")
        column = left.removesuffix("!").strip()
        if not equals or not column or column[-1] in "<>":
            raise InputError(
                f'--where {condition}: write HEADER=VALUE or HEADER!=VALUE, as in --where "Status!=Cancel".'
            )
        joined.setdefault((column.lower(), not left.endswith("!")), []).append(text.removeprefix("="))
    return [RowFilter(column, keeps, tuple(texts)) for (column, keeps), texts in joined.items()]
