"""What a fit returns."""

from __future__ import annotations

from dataclasses import asdict, fields

import numpy as np

from amea.measurement import report
from amea.measurement.estimate import Estimate
from amea.measurement.instrument import Instrument
from amea.measurement.outcome import (
    Outcome,
    Row,
    findings_from_record,
    findings_to_record,
    junction_from_record,
    junction_to_record,
    refusing_damage,
)
from amea.measurement.plan import FITTED_PARAMETERS, Plan
from amea.measurement.trace import Trace
from amea.results.codec import Record


class Fit(Estimate, Outcome):
    """A model fitted to a measured spectrum. `amea.measurement.estimate.Estimate` describes its fields."""

    def summary_lines(self) -> list[str]:
        return report.lines(self)

    def facts(self) -> dict[str, str]:
        return report.facts(self)

    def rows(self) -> list[Row]:
        rows = []
        for name, value, unit, solver_error in report.parameter_rows(self):
            parameter = FITTED_PARAMETERS[name]
            part = f" The solver's part of the error is {solver_error} {unit}." if solver_error else ""
            is_headline = name in self.plan.junction_names
            rows.append(Row(name, parameter.symbol, value, unit, is_headline, parameter.help + part))
        return rows

    def to_record(self) -> Record:
        """Plain values and arrays. `parameters` and `errors` are there for readers without amea."""
        record = asdict(self)
        record["plan"] |= {
            "vary": ",".join(self.plan.names),
            "bias_range": np.array(self.plan.bias_range),
            "bounds": {name: np.array(pair) for name, pair in self.plan.bounds.items()},
        }
        if self.plan.tip_kelvin is None:
            del record["plan"]["tip_kelvin"]
        record["junction"] = junction_to_record(self.junction)
        record["plan"]["junction"] = junction_to_record(self.plan.junction)
        record["findings"] = findings_to_record(self.findings)
        record["notes"] = {f"{number:02}": note for number, note in enumerate(self.notes)}
        return record | {"parameters": self.parameters, "errors": self.errors}

    @classmethod
    def from_record(cls, record: Record) -> Fit:
        """Checks all of it, as a record may come from anybody's file."""
        with refusing_damage():
            return cls._rebuild(record)

    @classmethod
    def _rebuild(cls, record: Record) -> Fit:
        def parts(of: Record) -> Record:
            return {
                "junction": junction_from_record(of["junction"]),
                "instrument": Instrument(**of["instrument"]),
            }

        saved, points = record["plan"], record["data"]
        known: Record = {item.name: saved[item.name] for item in fields(Plan) if item.name in saved}
        known["vary"] = tuple(saved["vary"].split(","))
        plan = Plan(**known | parts(saved))
        data = Trace(points["bias"], points["signal"], str(points["name"])[:120], str(points["unit"])[:40])
        if not np.array_equal(data.bias, points["bias"]) or len(plan.select(data)) != len(data):
            raise ValueError("its points are not those of a fit")
        count, along = len(plan.names), (len(data),)
        shapes = {"curve": along, "curve_error": along, "correlations": (count, count)}
        arrays: Record = {}
        for name in (*shapes, "statistical_errors", "solver_errors"):
            arrays[name] = np.asarray(record[name], float)
            if arrays[name].shape != shapes.get(name, (count,)):
                raise ValueError(f"{name} has the wrong shape")
        if not np.isfinite(arrays["curve"]).all():
            raise ValueError("its curve is not finite")
        notes = sorted(record.get("notes", {}).items())[:100]
        return cls(
            plan=plan,
            data=data,
            solver_residual=float(record["solver_residual"]),
            findings=findings_from_record(record.get("findings", {})),
            notes=tuple(str(text)[:1000] for _, text in notes),
            finished=bool(record["finished"]),
            solves=int(record["solves"]),
            seconds=float(record["seconds"]),
            **parts(record),
            **arrays,
        )
