"""How the tabs tell work under way from finished work."""

from __future__ import annotations

import dataclasses

from amea import Method
from amea.model.leads import are_proportional
from amea.plots.drawing import Drawing
from amea.plots.quantities import OF_HEAT, OF_NOISE, Quantity
from dashboards.state.setting import Setting


def _as_live(text: str) -> str:
    """`live` at cutoff 0 or 1 is the same method as `preview`. On the page that would pass for a sketch."""
    return text.replace("preview", "live")


def label(method: Method) -> str:
    """Of a method that the user has chosen."""
    return _as_live(method.label)


def finished(drawing: Drawing) -> Drawing:
    """For a drawing of the method that the user has chosen."""
    if "preview" not in drawing.quality:
        return drawing
    curves = (dataclasses.replace(c, label=c.label.replace("(preview)", "(live)")) for c in drawing.curves)
    return dataclasses.replace(drawing, quality=_as_live(drawing.quality), curves=tuple(curves))


def why_lacking(quantity: Quantity, setting: Setting) -> str:
    """Why the setting's solves cannot give this quantity, or nothing if they can."""
    title, method = quantity.title[0].lower() + quantity.title[1:], setting.method
    if (quantity in OF_HEAT and not method.is_polaron) or (quantity in OF_NOISE and not method.is_adaptive):
        return f"the {title.replace('fano', 'Fano')} needs the adaptive quality; choose it under Method"
    if quantity in OF_HEAT and not are_proportional(setting.junction):
        return f"the {title} needs one band for both leads, which stays put"
    return ""


def sharpening(method: Method, working: bool) -> str:
    aim = f"{100 * (method.tolerance or 0):.3g}%"
    if working:
        return f"Not final yet: sharpening to {aim}. The bands show the error so far."
    return f"Not final: stopped before all was within {aim}. The bands show the error so far."


def behind(method: Method, working: bool) -> str:
    return "The plots are not up to date" + (f"; solving with {label(method)}." if working else ".")


def sketched(method: Method, working: bool) -> str:
    state = f"Not final yet: solving with {label(method)}" if working else "Not final: stopped"
    return f"{state}. A wide, pale curve is a sketch, which has no error bar."


def dragging(is_outdated: bool) -> str:
    if is_outdated:
        return "A faded plot is outdated, since it has no quick sketch here. Let go to solve."
    return "A wide, pale curve is a sketch, which has no error bar. Let go to solve."
