"""What a fit returns."""

from __future__ import annotations

from dataclasses import asdict, fields
from html import escape

import numpy as np

from amea.errors import InputError
from amea.measurement import report
from amea.measurement.estimate import Estimate
from amea.measurement.instrument import Instrument
from amea.measurement.plan import Plan
from amea.measurement.trace import Trace
from amea.model.junction import Junction
from amea.results.codec import Record


class Fit(Estimate):
    """A model fitted to a measured spectrum. `amea.measurement.estimate.Estimate` describes its fields."""

    def summary_lines(self) -> list[str]:
        return report.lines(self)

    def __repr__(self) -> str:
        return "\n".join(self.summary_lines() + self.warnings)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    def to_record(self) -> Record:
        """Plain values and arrays. `parameters` and `errors` are there for readers without amea."""
        record = asdict(self)
        record["plan"] |= {
            "vary": ",".join(self.plan.names),
            "bias_range": np.array(self.plan.bias_range),
            "bounds": {name: np.array(pair) for name, pair in self.plan.bounds.items()},
        }
        for part in (record, record["plan"]):  # the plan has the unit
            del part["junction"]["energy_unit"]
        record["findings"] = {f"{i:02} {code}": text for i, (code, text) in enumerate(self.findings.items())}
        return record | {"parameters": self.parameters, "errors": self.errors}

    @classmethod
    def from_record(cls, record: Record) -> Fit:
        """Checks all of it, as a record may come from anybody's file."""
        try:
            return cls._rebuild(record)
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"the fit lacks the entry {error!s:.40}") from error
        except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
            raise InputError(f"the fit is damaged: {error!s:.120}") from error

    @classmethod
    def _rebuild(cls, record: Record) -> Fit:
        def parts(of: Record) -> Record:
            return {"junction": Junction(**of["junction"]), "instrument": Instrument(**of["instrument"])}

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
        findings = sorted(record.get("findings", {}).items())[:100]
        return cls(
            plan=plan,
            data=data,
            solver_residual=float(record["solver_residual"]),
            findings={key[3:]: str(text)[:1000] for key, text in findings},
            finished=bool(record["finished"]),
            solves=int(record["solves"]),
            seconds=float(record["seconds"]),
            **parts(record),
            **arrays,
        )
