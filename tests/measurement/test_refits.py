"""A fit without a warning holds under a careful person's other choices; else it says what it does not fix.

The files in inputs/ are invented.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import amea
import amea.io
from amea.measurement import refits, uncertainty
from amea.measurement.drawings import fit_drawings
from amea.measurement.recording import Recording
from amea.measurement.request import Request
from amea.measurement.shapes.kondo import Kondo
from amea.measurement.shapes.search import search
from amea.measurement.trace import Trace
from amea.plots.figure_text import remarks
from tests.measurement.spectra import frota, noisy, real_file
from tests.measurement.test_kondo import BIAS, fit, tabulated

INPUTS = Path(__file__).with_name("inputs")


def assert_covers(found, kondo_temperature):
    assert found.kondo_temperature == pytest.approx(kondo_temperature, abs=2 * found.kondo_temperature_error)


def test_a_background_that_eats_the_tails_is_named_also_in_the_figure():
    found = fit(INPUTS / "kondo_drift.csv", kelvin=None)
    assert_covers(found, 14.1)
    assert found.findings["background"].startswith("With a straight background, T_K is 15.")
    heading = " ".join(remarks(fit_drawings(found)[0], ()))
    assert "doubtful: With a straight background" in heading and heading.count("doubtful") == 1


def test_a_weak_peak_on_a_wide_range_is_not_read_too_high():
    found = fit(INPUTS / "weak_kondo_wide_range.dat", kelvin=4.5)
    assert_covers(found, 0.45)
    assert found.kondo_temperature < 1 and "undetermined kondo_temperature" in found.findings


def test_the_odd_file_of_a_series_is_named():
    found = fit([INPUTS / f"series_odd_{number}.csv" for number in (1, 2, 3)], kelvin=None)
    assert found.findings["series"].startswith("For series_odd_3.csv alone, T_K is 24.")
    assert_covers(found, 15)


def test_a_feature_beside_the_line_is_found_by_a_narrower_range(monkeypatch):
    monkeypatch.setattr(Kondo, "EXTRAS", ())  # it would pass for a step
    bias = np.linspace(-60, 60, 601)
    signal = noisy(tabulated(15, 2, bias).real + 0.15 * np.exp(-((bias / 35) ** 8)), 0, 0.01)
    best, _ = search(Kondo([Recording(Trace(bias, signal), 2)], Request(background_order=1)), lambda: None)
    halfway, core = (refit.values["kondo_temperature"] for refit in refits.refits(best))
    assert best.values[0]["kondo_temperature"] > 20 and halfway < 20
    assert core == pytest.approx(15, rel=0.1)


def test_far_above_its_scale_a_peak_gives_an_upper_limit_everywhere(run, tmp_path):
    points = np.transpose([BIAS, noisy(tabulated(0.5, 10).real, 0, 0.03)])
    np.savetxt("hot.csv", points, delimiter=",", header="bias (mV),dI/dV (S)")
    fields = json.loads(run("fit hot.csv --kelvin 10 --json -o hot.h5").out)
    lower, upper = fields["limits"]["kondo_temperature"]
    assert lower is None and 0.5 < upper < 20 and "undetermined kondo_temperature" in fields["findings"]
    assert fields["limits"]["wilson_temperature"][1] == pytest.approx(0.395 * upper, rel=0.01)
    assert [row.value[:2] for row in amea.io.load("hot.h5").rows() if row.is_headline] == ["< "] * 3


def test_any_value_on_a_bound_says_so_in_its_row():
    found = fit((BIAS, noisy(frota(BIAS, 3, 0.5), 0)), model="kondo", bounds={"offset": (-1, 0.4)})
    assert found.estimates["offset"].text == "0.4 (on its bound)" and "bound offset" in found.findings


@pytest.mark.parametrize("size", [0, 5])
def test_the_errors_allow_for_a_random_walk_of_the_size_that_the_residuals_show(size):
    place, pulls = np.linspace(-1, 1, 300), []
    jacobian = np.column_stack([1 / (1 + (place / 0.3) ** 2), np.ones(300), place])
    moves, waves = uncertainty.sensitivity(jacobian), uncertainty.walk(np.ones(300), np.arange(300))
    for random in map(np.random.default_rng, range(100)):
        noise = random.normal(size=300) + size * np.cumsum(random.normal(size=300)) / np.sqrt(300)
        drift = uncertainty.drift_errors(moves, jacobian, uncertainty.beyond(jacobian, noise), waves)
        pulls.append(moves[0] @ noise / np.hypot(drift[0], np.linalg.norm(moves[0])))
    assert 0.7 < np.std(pulls) < 1.25


@pytest.mark.slow
def test_a_real_peak_whose_tails_a_parabola_eats_is_not_green():
    path = real_file("measured/ntcda/kondo107mK.dat")
    found = fit(path, kelvin=0.152, bias_scale=0.01, bias_range=(-0.6, 0.6))
    assert "background" in found.findings
    assert found.wilson_temperature == pytest.approx(0.43, abs=2 * found.wilson_temperature_error)


NEW_SHAPE = """
import numpy as np
from amea import Junction
from amea.measurement.shape import Range
from amea.measurement.shapes.base import ABOVE_ZERO, Claim, LineShape, declared
from amea.model.parameters import Parameter

class Step(LineShape):
    NAME, DESCRIPTION, HIGHEST_ORDER, CARRIED_ON = "step", "a smooth step", 2, ()
    PARAMETERS = declared(Parameter("width_1", "width", "Of the step.", ABOVE_ZERO, unit="mV"))
    OWN = HEADLINE = POSITIVE = ("width_1",)

    @classmethod
    def claim(cls, recordings, request):
        return Claim(3, "it is a step")

    def ranges(self, start):
        return {"width_1": Range(0.01, 20, 1), "offset": Range(-5, 5, 1)}

    def starts(self, order):
        return [[{"width_1": 1.0, "offset": 0.0}]]

    def columns(self, recording, values):
        return {"scale": np.tanh((recording.data.bias - values["offset"]) / values["width_1"])}

    def junction(self, values):
        return Junction(energy_unit=1)
"""


@pytest.mark.slow
def test_a_new_line_shape_is_one_file(tmp_path):
    (tmp_path / "step.py").write_text(NEW_SHAPE)
    script = """if True:
        import numpy as np, amea, amea.measurement.shapes
        amea.measurement.shapes.__path__.append(".")
        import amea.io
        bias = np.linspace(-20, 20, 201)
        fit = amea.fit((bias, np.random.default_rng(0).normal(np.tanh(bias / 2), 0.01)), kelvin=1)
        amea.io.save(fit, "step.h5")
        print(amea.io.load("step.h5").model, round(fit.parameters["width_1"], 1))
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["step", "2.0"], done.stderr
