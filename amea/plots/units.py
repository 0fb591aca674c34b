"""Drawings in meV, mV, nA and K, once the user has said what the unit of energy is."""

from __future__ import annotations

import re
from dataclasses import replace

from amea.model.phrases import in_laboratory_units
from amea.plots.drawing import Curve, Drawing, Image
from amea.plots.quantities import Quantity
from amea.trust import Verdict

_FILE_NAME = re.compile(r"\.[A-Za-z]\w*$")


def axis(quantity: Quantity, energy_unit: float | None) -> tuple[str, float]:
    """The label to show, and the factor from the model's numbers to those shown."""
    shown, factor = quantity.in_real_units(energy_unit)
    return shown.label, factor


def convert(drawing: Drawing, energy_unit: float | None) -> Drawing:
    """`drawing` with its words, and each axis that has a quantity, in real units. `energy_unit` is in meV."""
    if energy_unit is None:
        return drawing
    x_quantity, x_label, x = _converted(drawing.x_quantity, drawing.x_label, energy_unit)
    y_quantity, y_label, y = _converted(drawing.y_quantity, drawing.y_label, energy_unit)

    def limits(pair: tuple[float | None, float | None], factor: float) -> tuple[float | None, float | None]:
        low, high = (None if limit is None else limit * factor for limit in pair)
        return low, high

    def converted(image: Image) -> Image:
        quantity, label, z = _converted(image.quantity, image.label, energy_unit)
        return Image(label, image.x * x, image.y * y, image.values * z, image.levels, quantity)

    def words(text: str) -> str:
        return in_laboratory_units(text, energy_unit)

    def label(curve: Curve) -> str:
        is_users = curve.colour == "upload" or _FILE_NAME.search(curve.label)
        return curve.label if is_users else words(curve.label)

    return replace(
        drawing,
        title=words(drawing.title),
        note=words(drawing.note),
        verdict=verdict(drawing.verdict, energy_unit),
        x_label=x_label,
        y_label=y_label,
        x_quantity=x_quantity,
        y_quantity=y_quantity,
        curves=tuple(
            replace(c, label=label(c), x=c.x * x, y=c.y * y, error=None if c.error is None else c.error * y)
            for c in drawing.curves
        ),
        bands=tuple(replace(b, x=b.x * x, lower=b.lower * y, upper=b.upper * y) for b in drawing.bands),
        marks=tuple(replace(mark, label=words(mark.label), x=mark.x * x) for mark in drawing.marks),
        windows=tuple(replace(w, low=w.low * x, high=w.high * x) for w in drawing.windows),
        x_limits=limits(drawing.x_limits, x),
        y_limits=limits(drawing.y_limits, y),
        image=drawing.image and converted(drawing.image),
        parameters=words(drawing.parameters.partition(", energies in units of")[0]),  # older files say so
    )


def verdict(found: Verdict | None, energy_unit: float | None) -> Verdict | None:
    """With the energies that its sentences name in real units."""
    if found is None or energy_unit is None:
        return found
    findings = tuple(finding.in_unit(energy_unit) for finding in found.findings)
    return Verdict(found.level, in_laboratory_units(found.text, energy_unit), findings)


def _converted(quantity: Quantity | None, label: str, unit: float) -> tuple[Quantity | None, str, float]:
    if quantity is None or not quantity.unit.real:
        return quantity, label, 1.0
    shown, factor = quantity.in_real_units(unit)
    return shown, shown.label, factor
