"""A sweep as an xarray dataset. xarray is slow to import, so import this module on first use."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray

from amea.data.solution import SolutionGrid
from amea.model import observables
from amea.plots import quantities
from amea.plots.quantities import Quantity


def to_xarray(sweep: SolutionGrid[Any]) -> xarray.Dataset:
    """The scalars over the swept parameters, each with its `_error` if there is one, and its `_doubtful`.

    The values of a failed point are NaN. The attributes hold the parameters that were not swept.
    """
    axes = tuple(sweep.axes)

    def array(values: list[Any], kind: type, **attributes: str) -> tuple[Any, ...]:
        return axes, np.array(values, kind).reshape(sweep.shape), attributes

    variables = {"converged": array([result.converged for result in sweep.results], bool)}
    for name in observables.NAMES:
        quantity = quantities.NUMBERS[name]
        if getattr(sweep, name) is None:
            continue
        levels = np.array([quantity.level(result) for result in sweep.results])
        values = np.where(levels == "failed", np.nan, getattr(sweep, name).ravel())
        variables[name] = array(values.tolist(), float, **_described(quantity))
        errors = [quantity.error(result) for result in sweep.results]
        if any(error is not None for error in errors):
            described = _described(quantity) | {"long_name": f"error of {quantity.symbol}"}
            variables[f"{name}_error"] = array(errors, float, **described)
        variables[f"{name}_doubtful"] = array((levels != "good").tolist(), bool)
    coordinates = {
        name: (name, values, _described(quantities.of_parameter(name))) for name, values in sweep.axes.items()
    }
    fixed = asdict(sweep.junction) | asdict(sweep.method) | {"quality": sweep.method.quality}
    attributes = {  # netCDF has neither None nor truth values
        name: int(value) if isinstance(value, bool) else value
        for name, value in fixed.items()
        if name not in axes and value is not None
    }
    return xarray.Dataset(variables, coordinates, attributes)


def _described(quantity: Quantity) -> dict[str, str]:
    return {"long_name": quantity.symbol} | ({"units": quantity.unit.name} if quantity.unit.name else {})
