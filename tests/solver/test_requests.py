"""Bad input, limits, sweeps, progress and stored form."""

import subprocess
import sys

import numpy as np
import pytest

import amea
from amea import InputError, Junction, Method, Result
from amea.curves.sweep import coarse_to_fine
from amea.data import codec
from amea.model.parameters import JUNCTION_PARAMETERS
from amea.solvers import resources

QUICK = Method(bath_sites=2, phonon_cutoff=1)


@pytest.mark.parametrize("name", JUNCTION_PARAMETERS)
@pytest.mark.parametrize(
    "value", [np.nan, np.inf, -1e9, 10**400, "six", None, True, 1j], ids=lambda v: f"{v!r:.9}"
)
def test_a_bad_value_is_refused_by_name_and_limit(name, value):
    value = 2 if value is True and JUNCTION_PARAMETERS[name].switch else value
    with pytest.raises(InputError, match=f"^{name} must be {JUNCTION_PARAMETERS[name].allowed[:12]}"):
        Junction(**{name: value})


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: Junction(temperature=-0.1), "temperature must be a number from 0 to 1000, got -0.1"),
        (lambda: Method(phonon_cutoff=2.5), "phonon_cutoff must be a whole number"),
        (lambda: Method.preset("best"), "quality must be 'preview'"),
        (lambda: amea.solve(Junction(), "live"), "method must be an amea.Method"),
        (lambda: amea.sweep(Junction(), QUICK, {"voltage": [1]}), "cannot sweep over 'voltage'"),
        (lambda: amea.sweep(Junction(), QUICK, {"bias": []}), "at least one value"),
        (lambda: amea.sweep(Junction(), QUICK, {"bias": [0, np.nan]}), "bias must be"),
        (lambda: amea.sweep(Junction(), QUICK), "one or two parameters"),
    ],
)
def test_a_bad_request_names_its_cause(request_, message):
    with pytest.raises(InputError, match=message):
        request_()


def test_too_much_memory_is_refused_with_the_highest_cutoff_that_fits():
    with pytest.raises(
        InputError, match=r"phonon_cutoff can be at most (\d+) here, got 40.* 2 GB"
    ) as refusal:
        amea.solve(
            Junction(), Method.preset("paper", phonon_cutoff=40), memory_limit=2 * 10**9, progress=pytest.fail
        )
    highest = int(str(refusal.value).split()[5])
    resources.check_memory(Junction(), Method.preset("paper", phonon_cutoff=highest), 2 * 10**9)
    with pytest.raises(InputError):
        resources.check_memory(Junction(), Method.preset("paper", phonon_cutoff=highest + 1), 2 * 10**9)


@pytest.mark.parametrize("quality", ["preview", "live", "standard", "paper"])
def test_a_preset_knows_its_level(quality):
    assert Method.preset(quality, phonon_basis="bare").quality == quality
    assert Method.preset(quality, bath_sites=5).quality == "custom"


def test_the_level_above_live_is_standard():
    assert Method.preset("live").refined() == Method.preset("standard", phonon_cutoff=3)


def test_a_sweep_over_two_parameters_equals_its_single_solves():
    junction, counts = Junction(U=2, g=0.5, temperature=1), []
    over = {"detuning": [0, 0.5, 1], "phonon_cutoff": [1, 2]}
    swept = amea.sweep(junction, QUICK, over, progress=lambda *count: counts.append(count), warn=False)
    single = amea.solve(junction.replace(detuning=1), QUICK, warn=False)
    assert swept.shape == (3, 2) and swept.conductance[2, 0] == single.conductance
    assert counts == [(done, 6) for done in range(1, 7)]


@pytest.mark.parametrize("count", [0, 1, 2, 7, 25])
def test_coarse_to_fine_visits_every_point_once(count):
    assert sorted(coarse_to_fine(count)) == list(range(count))


@pytest.mark.parametrize("stage", ["bath fit", "steady state", "Green's function"])
@pytest.mark.parametrize(
    "method", [Method(phonon_cutoff=1), Method.preset("adaptive", tolerance=1)], ids=["ci", "polaron"]
)
def test_progress_can_cancel_at_every_stage(method, stage):
    def progress(name, fraction):
        assert 0 <= fraction <= 1
        if name == stage:
            raise RuntimeError("cancelled")

    junction = Junction(U=4, g=0.8, temperature=0.3 + len(stage) / 997)  # whose bath is not yet fitted
    with pytest.raises(RuntimeError, match="cancelled"):
        amea.solve(junction, method, progress=progress)


def test_a_result_survives_its_stored_form_and_damage_is_noticed():
    result = amea.solve(Junction(temperature=1), QUICK, warn=False)
    stored = codec.encode(result.to_record())
    again = Result.from_record(codec.decode(stored))
    assert (again.junction, again.method, again.diagnostics) == (result.junction, QUICK, result.diagnostics)
    np.testing.assert_array_equal(again.self_energy, result.self_energy)
    with pytest.raises(codec.CorruptRecord):
        codec.decode(stored[:-1] + bytes([stored[-1] ^ 1]))


def test_the_physics_imports_neither_the_page_nor_the_workers_nor_quspin():
    script = (
        "import sys, amea; assert 'numba' not in sys.modules; import amea.solvers.point;"
        "print({'panel', 'bokeh', 'diskcache', 'quspin', 'amea.jobs', 'dashboards'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
