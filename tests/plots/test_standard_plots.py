"""The standard plots against closed forms, their units, their figure files, and their stored form."""

from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import amea
from amea import InputError, Junction, Method
from amea.io import files, hdf5_files, hdf5_tree
from amea.model import leads
from amea.plots import bath_fit, figure_files, frequency, quantities, scalars, summary, units
from amea.plots.drawing import Curve, Drawing, Mark, Window, cell_edges
from amea.plots.quantities import BIAS, CURRENT, DETUNING
from dashboards.canvas.map_plot import cells
from tests.io.samples import made_up_result, made_up_sweep

ADAPTIVE = Method.preset("adaptive")
FREE = Junction(U=0, g=0)
UNEVEN = made_up_sweep(bias=[0.0, 0.5, 2.0, 6.0], temperature=[0.01, 0.1, 1.0])


def free_level(junction):
    omega = np.linspace(-30, 30, 6001)
    zero = np.zeros(omega.size, complex)
    spins = np.array([zero, zero]) if junction.field else None
    arrays = ("im_keldysh_self_energy", "fitted_im_hybridization", "fitted_im_keldysh_hybridization")
    result = replace(made_up_result(junction), **dict.fromkeys(arrays, zero.real))
    return replace(result, omega=omega, self_energy=zero, spin_self_energy=spins, occupation=1.0)


def texts(drawings):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        root = ElementTree.fromstring(figure_files.render(drawings, "svg"))
    return "".join(
        word for node in root.findall(".//{*}text") for part in node.itertext() for word in part.split()
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_frequency_range_holds_the_weight_and_little_else(seed):
    """A Lorentzian has nine tenths of its weight within 6.3 widths."""
    random = np.random.default_rng(seed)
    junction = FREE.replace(gamma=random.uniform(0.05, 0.3), detuning=random.uniform(-4, 4))
    drawn = frequency.curves(quantities.SPECTRUM, free_level(junction), "")
    low, high = frequency.plot(quantities.SPECTRUM, junction, drawn).x_limits
    inside = (low <= drawn[0].x) & (drawn[0].x <= high)
    assert low < 0 < high and np.trapezoid(drawn[0].y[inside], drawn[0].x[inside]) > 0.9
    assert high - low < 1.7 * (abs(junction.detuning) + 12.6 * junction.gamma)


def test_a_function_without_weight_still_has_a_range():
    drawn = frequency.curves(quantities.IM_SELF_ENERGY, free_level(FREE), "")
    low, high = frequency.limits(drawn, FREE)
    assert -5 < low == -high < -FREE.gamma


def test_in_a_field_each_spin_has_its_curve():
    up, down = frequency.curves(quantities.SPECTRUM, free_level(FREE.replace(field=2, gamma=0.05)), "")
    assert (up.label, down.label) == ("spin ↑", "spin ↓") and up.dash != down.dash
    assert [curve.x[curve.y.argmax()] for curve in (up, down)] == pytest.approx([-1, 1], abs=0.02)


def test_the_fit_plot_shades_the_chemical_potentials_and_measures_its_error_there():
    junction = FREE.replace(bias=3, gamma=0.5)
    result = free_level(junction)
    (window,) = bath_fit.windows(junction, result.method)
    assert window.low == pytest.approx(-window.high, abs=0.03) and 1.5 < window.high < 10
    misfit = np.where(np.abs(result.omega) < window.high + 0.1, 0.01, 0.3)
    fitted = -junction.gamma * leads.band_shape(junction, result.omega) + misfit
    drawing = summary.result_plot(replace(result, fitted_im_hybridization=fitted), quantities.RETARDED_FIT)
    assert (drawing.windows, drawing.note) == ((window,), "rms error 2% of Γ")
    (whole,) = bath_fit.windows(junction, Method.preset("paper"))
    assert whole.high == pytest.approx(1.5 * junction.half_bandwidth, rel=0.02)


def test_a_hopeless_setting_has_no_fit_to_draw():
    drawing = summary.result_plot(
        amea.solve(Junction(g=2.4, omega_b=0.3), warn=False), quantities.RETARDED_FIT
    )
    assert ([curve.label for curve in drawing.curves], drawing.note) == (["physical"], "")


def test_scaled_conductance_and_its_error_are_over_the_asymmetrys_factor():
    result = made_up_result(FREE.replace(asymmetry=3), ADAPTIVE)
    curve = scalars.curve(quantities.SCALED_CONDUCTANCE, "", [0], [result])
    assert (curve.y[0], curve.error[0]) == pytest.approx((1 / 3 / 0.75, 0.002 / 0.75))
    assert scalars.curve(CURRENT, "", [0], [made_up_result()]).error is None


def test_real_units_reach_every_part_once():
    """The conductance quantum is 77.48 μS, and 1 meV is 11.60 K."""
    one = np.ones(1)
    drawing = Drawing.of(
        BIAS,
        CURRENT,
        Curve("", one, one, error=one / 10),
        marks=(Mark("", 1.5),),
        windows=(Window("", 1, 2),),
    )
    real = units.convert(units.convert(drawing, 2), 2)
    assert (real.x_label, real.y_label, real.marks[0].x, real.windows[0].high) == (
        "bias V (mV)",
        "I (nA)",
        3,
        4,
    )
    (band,) = real.areas
    assert (band.x[0], band.upper[0]) == pytest.approx((2, 2.2 * 77.4809))
    image = units.convert(scalars.sweep_plot(UNEVEN, CURRENT, 1), 2).image
    assert (image.y[-1], image.values[-1, 0]) == pytest.approx((2 * 11.60452, 2 * 77.4809 * 6 / 7))


def test_an_uneven_maps_cells_meet_halfway_on_each_scale():
    drawing = scalars.sweep_plot(UNEVEN, quantities.CONDUCTANCE, 1)
    columns = cells(drawing, drawing.image)
    assert np.unique(columns["x1"]).tolist() == [0.25, 1.25, 4, 8]
    assert drawing.y_log and np.unique(columns["y1"]) == pytest.approx(10 ** np.array([-1.5, -0.5, 0.5]))
    failed = columns["x"] == 2
    assert np.isnan(columns["value"][failed]).all() and set(columns["text"][failed]) == {"failed"}
    assert cell_edges(np.array([3.0])).tolist() == [2.5, 3.5]


def test_a_cell_that_is_not_solved_yet_is_pale_with_its_neighbours_colour():
    solved = {(0, 0): made_up_result(FREE), (3, 0): made_up_result(FREE.replace(bias=1))}
    drawing = scalars.colour_map(quantities.CONDUCTANCE, (BIAS, DETUNING), range(4), [0], solved)
    columns = cells(drawing, drawing.image)
    assert columns["value"] == pytest.approx([1 / 3, 1 / 3, 1 / 4, 1 / 4])
    assert columns["alpha"].tolist() == [1, 0.5, 0.5, 1]


def test_a_figure_names_its_parameters_and_signs_and_has_no_hints():
    results = [made_up_result(Junction(bias=bias, field=0.3), ADAPTIVE) for bias in (0, 1)]
    curve = scalars.curve(CURRENT, "", [0, 1], results, levels=("good", "doubtful"))
    drawing = scalars.plot(CURRENT, BIAS, [curve], hint="click here", **scalars.judgement(CURRENT, results))
    words = texts([drawing])
    for expected in ("U = 6", "Γ = 0.49", "B = 0.3", "adaptive to 2%", "I doubtful", "estimated error"):
        assert expected.replace(" ", "") in words
    assert "click" not in words and "φ=" not in words


def stored(drawings):
    return hdf5_files.to_tree(hdf5_files.Saved(made_up_result(), drawings))


def test_errors_windows_and_levels_come_back_from_a_file():
    curve = scalars.curve(CURRENT, "", [0], [made_up_result(FREE, ADAPTIVE)])
    drawings = [
        scalars.plot(CURRENT, BIAS, [curve], marks=(Mark("ω_b", 0, 2),), parameters="U = 0"),
        summary.result_plot(made_up_result(), quantities.KELDYSH_FIT),
        scalars.sweep_plot(UNEVEN, CURRENT, 1),
    ]
    line, fit, colours = files.open_upload(hdf5_tree.write(stored(drawings)), "a.h5").drawings
    assert (line.curves[0].error[0], line.marks, line.parameters) == (0.001, drawings[0].marks, "U = 0")
    assert (fit.windows, line.judged) == (drawings[1].windows, "I")
    assert np.array_equal(colours.image.levels, drawings[2].image.levels)


ONE = np.ones(1)
MAP = scalars.sweep_plot(UNEVEN, CURRENT, 1)


@pytest.mark.parametrize(
    "damaged",
    [
        Drawing("", "", "", (Curve("", ONE, ONE, error=np.ones(2)),)),
        Drawing("", "", "", (Curve("", ONE, ONE, error=-ONE),)),
        Drawing("", "", "", (Curve("", ONE, ONE, "url(x)"),)),
        Drawing("", "", "", marks=(Mark("", np.nan),)),
        Drawing("", "", "", windows=(Window("", 0, np.inf),)),
        replace(MAP, x_log=True),
        replace(MAP, image=replace(MAP.image, x=MAP.image.x[::-1])),
        replace(MAP, image=replace(MAP.image, levels=np.array(["good"]))),
    ],
)
def test_a_damaged_drawing_is_refused(damaged):
    with pytest.raises(InputError, match="damaged"):
        files.open_upload(hdf5_tree.write(stored([damaged])), "a.h5")


def test_a_files_odd_numbers_and_text_still_give_a_figure():
    odd = Curve("a\x01", np.array([-1, 0, np.inf]), np.array([0, -np.inf, -2]))
    drawing = Drawing("\x02", "", "", (odd,), x_log=True, y_log=True, x_limits=(-1, 0), y_limits=(1, 1))
    assert texts(files.open_upload(hdf5_tree.write(stored([drawing])), "a.h5").drawings)
