"""What the open tab hands to the side panels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from amea import Junction, Method, Result
from amea.model.phrases import in_laboratory_units
from amea.plots.drawing import Drawing
from amea.plots.views import View, views_of
from dashboards.state.setting import Setting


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
    """The `Fit` that the view shows, if any."""
    name: str = ""
    """Of a gallery figure or an opened file. Other downloads are named after their setting."""
    label: str = ""
    """Of the view's own curve beside the `others`, where it is not the sliders' setting."""
    bias_range: tuple[float, float, int] | None = None
    """The controls' lowest and highest bias, and their number of points."""
    cut: Mapping[str, float] = field(default_factory=dict)
    """Where the line cuts of a map cross."""
    views: Sequence[View] = ()
    """What the drawings show, where they come from a file and no longer know their quantities."""

    @property
    def shown_views(self) -> Sequence[View]:
        return () if self.fit else self.views or views_of(self.drawings)

    def in_unit(self, energy_unit: float | None) -> Export:
        """With every junction labelled by the page's unit of energy, so that files keep it."""
        if not (energy_unit and self.junction):
            return self

        def labelled(result: Any) -> Any:
            return result and replace(result, junction=result.junction.replace(energy_unit=energy_unit))

        def words(text: str) -> str:
            return in_laboratory_units(text, energy_unit)

        return replace(
            labelled(self),
            label=words(self.label),
            results=[labelled(result) for result in self.results],
            point=labelled(self.point),
            nrg=self.nrg and replace(labelled(self.nrg), warnings=list(map(words, self.nrg.warnings))),
            others={words(label): other.in_unit(energy_unit) for label, other in self.others.items()},
        )


class OpenTab(Protocol):
    def refresh(self) -> None: ...

    def drag(self, hand: Setting | None) -> None: ...

    def export(self) -> Export: ...
