"""What the open tab hands to the side panels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from amea import Junction, Method, Result
from amea.plots.drawing import Drawing


@dataclass(frozen=True)
class Export:
    """What a view shows now, for downloads.

    `results` are those of `junction` and `method` along `over`, as far as they have arrived, and `point`
    is the one at the junction's own bias. `others` are the pinned and family settings, by their labels.
    """

    drawings: Sequence[Drawing] = ()
    results: Sequence[Result] = ()
    junction: Junction | None = None
    method: Method | None = None
    over: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    point: Result | None = None
    others: Mapping[str, Export] = field(default_factory=dict)
    nrg: Any = None
    """The `amea.nrg.Result` that the view shows, if any."""
    fit: Any = None
    """The `amea.measurement.result.Fit` that the view shows, if any."""
    name: str = ""
    """Of a gallery figure or an opened file. Other downloads are named after their setting."""


class OpenTab(Protocol):
    def refresh(self) -> None: ...

    def export(self) -> Export: ...
