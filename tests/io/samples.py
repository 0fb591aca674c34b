"""Results with made-up numbers, so that the writers are tested without the solver."""

import dataclasses
import itertools

import numpy as np

from amea import Junction, Method, Result, Sweep, nrg
from amea.data.diagnostics import Diagnostics
from amea.gallery import data
from amea.gallery.figures import NRG_TEMPERATURES, figures
from amea.model.parameters import JUNCTION_PARAMETERS
from amea.nrg.result import SCALARS as NRG_SCALARS
from amea.nrg.result import ThermalCurve
from tests.cases import CASES, nrg_row, nrg_spectrum, nrg_table


def made_up_result(junction=None, method=None, converged=True):
    junction, method = junction or Junction(), method or Method()
    cutoff = 4 if method.phonon_cutoff == "auto" else method.phonon_cutoff
    omega = np.linspace(-12, 12, 201 + round(10 * abs(junction.bias)))
    omega = omega if method.spectra else omega[:0]
    small = {field.name: 1e-7 for field in dataclasses.fields(Diagnostics) if field.type == "float"}
    later = {}
    if method.is_adaptive:
        small |= {"bath_sites": 8, "rows": 900}
        later |= {"conductance_error": 0.002, "current_error": 0.001, "phonon_number_error": 0.003}
    if junction.field:
        spins = 0.4 + 9 / (omega + 3j + junction.field * np.array([[1], [-1]]))
        later |= {"magnetisation": np.tanh(junction.field), "spin_self_energy": spins}
    return Result(
        junction=junction,
        method=method,
        phonon_cutoff=cutoff,
        current=junction.bias / 7,
        conductance=1 / (3 + junction.bias**2 + junction.detuning**2),
        occupation=1 - junction.detuning / 9,
        double_occupancy=0.06,
        phonon_number=0.54,
        phonon_distribution=0.9 * 0.1 ** np.arange(cutoff + 1.0),
        omega=omega,
        self_energy=0.4 + 9 / (omega + 3j),
        im_keldysh_self_energy=-np.tanh(omega) / 3,
        fitted_im_hybridization=-0.49 / (1 + (omega / 10) ** 8),
        fitted_im_keldysh_hybridization=-np.tanh(omega) / (1 + (omega / 10) ** 8),
        diagnostics=Diagnostics(**small | {"converged": converged}),
        seconds=0.25,
        **later,
    )


def made_up_sweep(**over):
    results = []
    for place in itertools.product(*over.values()):
        changes = dict(zip(over, place, strict=True))
        junction = Junction(**{name: changes.pop(name) for name in over if name in JUNCTION_PARAMETERS})
        results.append(made_up_result(junction, Method(**changes), converged=junction.bias != 2))
    axes = {name: np.array(values) for name, values in over.items()}
    return Sweep(Junction(), Method(), axes, tuple(results))


def assert_same_result(first, second):
    np.testing.assert_equal(first.to_record(), second.to_record())


def made_up_nrg(junction=None, temperatures=(0.05, 0.5), kondo_temperature=0.02):
    omega, temperature = np.linspace(-12, 12, 101), np.array(temperatures, float)
    return nrg.Result(
        junction=junction or Junction(),
        settings=nrg.Settings(),
        phonon_cutoff=14,
        conductance=0.3,
        occupation=1.0,
        double_occupancy=0.06,
        phonon_number=0.54,
        omega=omega,
        self_energy=0.4 + 8 / (omega + 3j),
        curve=ThermalCurve(
            temperature=temperature,
            doubtful=temperature > 0.4,
            **dict.fromkeys(NRG_SCALARS, 0.3 / (1 + temperature)),
        ),
        kondo_temperature=kondo_temperature,
        warnings=["too few states at T = 0.5"] if len(temperature) else [],
    )


def write_made_up_figure(name, directory):
    figure = figures()[name]

    def solved(task):
        return made_up_result(task.junction, task.method, task.junction.bias != 2)

    results = {task: solved(task) for task in figure.needs(solved)}
    found = data.FigureData(
        figure, "standard", results, figure.nrg and made_up_nrg(figure.nrg, NRG_TEMPERATURES)
    )
    data.path_of(name, directory).write_bytes(data.encode(found))
    return found


def ljubljana_files(case="equilibrium", unit=1):
    """The reference data at T = 0.05, by file name, in NRG Ljubljana's layout and conventions."""
    junction, spectrum, table = CASES[case], nrg_spectrum(case, 0.05), nrg_table(case)
    row, shift = nrg_row(case, 0.05), junction.g / junction.omega_b

    def columns(*arrays):
        return "".join(
            " ".join(f"{value:.10g}" for value in line) + "\n" for line in zip(*arrays, strict=True)
        )

    omega = spectrum["omega"] / unit
    model = {"U1": junction.U, "eps1": -junction.U / 2, "omega": junction.omega_b, "g1": junction.g}
    extra = "".join(f"{name}={value / unit}\n" for name, value in model.items())
    return {
        "c-self.dat": columns(omega, spectrum["A"] * unit),
        "imsigma.dat": columns(omega, spectrum["ImSigma"] / unit),
        "resigma.dat": columns(omega, (spectrum["ReSigma"] + 2 * junction.g * shift) / unit),
        "gt_GT_dens_A_d-A_d.dat": columns(table["T"] / unit, table["G"] * unit / (np.pi * junction.gamma)),
        "customfdm": "# 1 2 3 4\n# T n_d n_d_ud nph\n"
        + columns([0.05 / unit], [row["n"]], [row["double_occ"]], [row["nph"] - shift**2]),
        "param": f"[extra]\n{extra}n1=1\n\n[param]\nband=asymode\ndos=Delta.dat\nT={0.05 / unit}\n",
    }
