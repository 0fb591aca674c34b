"""Groups of flags that several commands share, and what they stand for."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import Any

from amea.jobs import Pool, PoolSettings
from amea.jobs.options import Option, switch
from amea.jobs.settings import CACHE_OPTIONS, CLUSTER_OPTIONS, WORKER_OPTIONS
from amea.model.junction import Junction
from amea.model.parameters import JUNCTION_PARAMETERS, METHOD_PARAMETERS, QUALITY, Parameter
from amea.solvers.method import Method

DEFAULT_QUALITY = "live"
_METHOD_NOTE = (
    "--quality adaptive refines each point to --tolerance and gives error bars; of the other flags here it "
    "takes only --phonon-cutoff and --spectra. --field and --phonon-damping need it, or the polaron basis."
)


def add_parameter_flag(group: Any, parameter: Parameter, default: object) -> None:
    """The flag keeps its text; `given` checks it, so that errors read as they do in the library."""
    if parameter.limits:
        metavar = "|".join(["N" if parameter.integer else "X", *parameter.choices])
    else:
        metavar = "{" + ",".join(("yes", "no") if parameter.switch else parameter.choices) + "}"
    text = f"{parameter.help} (default: {default})".replace("%", "%%")
    group.add_argument(parameter.flag, metavar=metavar, help=text)


def given(arguments: Namespace, parameters: Iterable[Parameter]) -> dict[str, Any]:
    texts = ((parameter, getattr(arguments, parameter.name, None)) for parameter in parameters)
    return {parameter.name: parameter.parse(text) for parameter, text in texts if text is not None}


def add_junction_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("junction")
    for name, parameter in JUNCTION_PARAMETERS.items():
        add_parameter_flag(group, parameter, getattr(Junction(), name))


def read_junction(arguments: Namespace) -> Junction:
    return Junction(**given(arguments, JUNCTION_PARAMETERS.values()))


def add_method_flags(parser: ArgumentParser, spectra: str = "yes") -> None:
    """`spectra` says when the command computes them unasked."""
    group = parser.add_argument_group("method", _METHOD_NOTE)
    defaults = {"tolerance": f"{Method.preset('adaptive').tolerance}", "spectra": spectra}
    add_parameter_flag(group, QUALITY, DEFAULT_QUALITY)
    for name in dict.fromkeys(["tolerance", *METHOD_PARAMETERS]):
        values = {getattr(Method.preset(quality), name) for quality in QUALITY.choices}
        default = defaults.get(name, values.pop() if len(values) == 1 else "by quality")
        add_parameter_flag(group, METHOD_PARAMETERS[name], default)


def read_method(arguments: Namespace) -> Method:
    quality = given(arguments, [QUALITY]).get(QUALITY.name, DEFAULT_QUALITY)
    return Method.preset(quality, **given(arguments, METHOD_PARAMETERS.values()))


def add_output_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="Print one JSON object instead of a table.")
    group.add_argument("-o", "--output", metavar="FILE", help="Also write a .csv, .h5, .svg, .pdf or .png.")


def add_options(parser: ArgumentParser, title: str, options: Iterable[Option]) -> Any:
    group = parser.add_argument_group(title)
    for option in options:
        text = f"{option.help} [{option.variable}]"
        if option.parse is switch:
            group.add_argument(option.flag, action="store_const", const="1", help=text)
        else:
            group.add_argument(option.flag, metavar=option.metavar, help=text)
    return group


def add_cache_flags(parser: ArgumentParser) -> None:
    group = add_options(parser, "cache", CACHE_OPTIONS)
    group.add_argument("--no-cache", action="store_true", help="Neither read nor write stored results.")


def add_pool_flags(parser: ArgumentParser) -> None:
    """The flags of the cache, the workers and the cluster."""
    add_cache_flags(parser)
    add_options(parser, "workers", WORKER_OPTIONS)
    add_options(parser, "cluster", CLUSTER_OPTIONS)


def read_pool_settings(arguments: Namespace, **fixed: Any) -> PoolSettings:
    if getattr(arguments, "no_cache", False):
        fixed["cache_dir"] = None
    return PoolSettings.read(vars(arguments), **fixed)


def open_pool(arguments: Namespace, **fixed: Any) -> Pool:
    """A pool for a batch command, without the limits on a page. Use it in a `with` block."""
    return Pool(read_pool_settings(arguments, interactive=False, **fixed))
