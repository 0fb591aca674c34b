"""What every reader returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from amea.errors import InputError
from amea.io.cells import quoted
from amea.io.headers import Column


@dataclass(frozen=True, eq=False)
class Table:
    """The numbers in a file. `values` has a row for each of its rows, with NaN for a missing value.

    `metadata` is a Nanonis header or a `param` file's settings. `notes` say what was left out or assumed,
    and `doubt` what had to be guessed. A file of arrays lists its `datasets`, of which this is the one at the
    index `dataset`. `named_column` is the array by whose name it was asked for.
    """

    name: str
    kind: str
    columns: tuple[Column, ...]
    values: np.ndarray
    lines: np.ndarray
    metadata: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    datasets: tuple[str, ...] = ()
    dataset: int = 0
    named_column: int | None = None
    doubt: str = ""

    def curve(self, x_column: int, y_column: int, *, average: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Two columns in rising order of the first, without the rows where either is not finite.

        Different values at one x are an error, unless `average` is set.
        """
        for column in (x_column, y_column):
            if column not in range(len(self.columns)):
                raise InputError(f"{self.name}: there is no column {column + 1}")
        if x_column == y_column:
            raise InputError(f"{self.name}: choose two different columns")
        x, y = self.values[:, x_column], self.values[:, y_column]
        finite = np.isfinite(x) & np.isfinite(y)
        if not finite.any():
            raise InputError(f"{self.name}: {quoted(self.columns[y_column].label)} holds no numbers")
        x, y, lines = x[finite], y[finite], self.lines[finite]
        grid, first, group = np.unique(x, return_index=True, return_inverse=True)
        if average:
            return grid, np.bincount(group, y) / np.bincount(group)
        if (clashes := np.flatnonzero(y != y[first][group])).size:
            row = clashes[0]
            raise InputError(
                f"{self.name}: line {lines[row]}: {x[row]:g} has another value on line "
                f"{lines[first[group[row]]]}; keep one curve in a file"
            )
        return grid, y[first]
