"""A seeded scan of the slider ranges: does every point end, and do the warnings tell the truth?

python -m benchmarks.scan [--keep FOLDER]
"""

from __future__ import annotations

import argparse
import hashlib
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import amea
from amea import Junction, Method, Result, trust
from amea.data import codec
from amea.model.bands import OF_ONE_WIDTH
from amea.model.method import SOLVER_VERSION
from amea.model.parameters import PARAMETERS

POINTS, SAMPLE = 200, 30

CORNERS = [
    ({"U": 0, "g": 0}, {}),
    ({"U": 0, "g": 0, "bias": 10, "asymmetry": 50, "band": "semicircle"}, {}),
    ({"U": 0, "g": 2.5, "omega_b": 0.3}, {}),
    ({"U": 12, "g": 2.5, "omega_b": 0.3, "bias": 10}, {}),
    ({"U": 12, "g": 0, "gamma": 0.2, "temperature": 0.02}, {}),
    ({"U": 12, "g": 2.5, "omega_b": 4, "gamma": 0.2, "temperature": 0.02, "bias": 4}, {}),
    ({"U": 0, "g": 1.5, "omega_b": 1.5, "detuning": 0.05}, {}),  # three Hartree-Fock solutions
    ({"U": 1, "g": 2, "omega_b": 2, "detuning": -0.3, "gamma": 0.2, "bias": 1}, {}),
    ({"detuning": 6, "bias": 10, "bias_split": 1}, {}),
    ({"detuning": -6, "gamma": 2, "temperature": 5}, {}),
    ({"g": 0.05, "omega_b": 0.3, "temperature": 5}, {}),
    ({"bias": 3}, {"phonon_cutoff": 0}),
    ({"bias": 3}, {"phonon_cutoff": 12}),
    ({"bias": 0.05}, {"phonon_basis": "rotation", "phonon_cutoff": 5}),
    ({"bias": 1.5}, {"phonon_basis": "rotation", "phonon_cutoff": 5}),
    ({"bias": 1.5}, {"phonon_basis": "rotation", "temperature_rule": "match"}),
    ({"g": 2.5, "omega_b": 1}, {"phonon_basis": "bare"}),
]


def draw(name: str, random: np.random.Generator) -> float:
    """A slider's value, one time in ten at an end."""
    parameter = PARAMETERS[name]
    low, high = parameter.slider
    share = random.integers(2) if random.random() < 0.1 else random.random()
    return round(low * (high / low) ** share if parameter.logarithmic else low + (high - low) * share, 3)


def settings(seed: int) -> list[tuple[Junction, Method]]:
    random = np.random.default_rng(seed)
    points = [(Junction(**physics), Method(**method)) for physics, method in CORNERS]
    while len(points) < POINTS:
        physics = {name: draw(name, random) for name in ("U", "g", "omega_b", "gamma", "temperature")}
        for name, share in {"asymmetry": 0.5, "detuning": 0.5, "bias": 0.7, "bias_split": 0.3}.items():
            if random.random() < share:
                physics[name] = draw(name, random)
        band = random.choice(list(OF_ONE_WIDTH), p=[0.7, 0.15, 0.15])
        basis = random.choice(["offset", "bare", "rotation"], p=[0.7, 0.15, 0.15])
        cutoff = int(random.choice([0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 4, 6]))
        points.append((Junction(**physics, band=band), Method(phonon_basis=basis, phonon_cutoff=cutoff)))
    return points


def _solve(junction: Junction, method: Method, folder: Path) -> Result:
    path = folder / hashlib.sha256(repr((junction, method, SOLVER_VERSION)).encode()).hexdigest()
    if not path.exists():
        path.write_bytes(codec.encode(amea.solve(junction, method, warn=False).to_record()))
    return Result.from_record(codec.decode(path.read_bytes()))


def deviation(result: Result, better: Result) -> float:
    """Of dI/dV, relative to the better value or to a hundredth of the largest possible one."""
    floor = 0.01 * result.junction.coupling_factor
    return abs(result.conductance - better.conductance) / max(abs(better.conductance), floor)


def all_within_three_percent(result: Result, better: Result) -> bool:
    """Of dI/dV, of A's maximum, and of ⟨b†b⟩ + ½."""
    spectrum = (
        np.abs(result.spectral_function - better.spectral_function).max() / better.spectral_function.max()
    )
    phonons = abs(result.phonon_number - better.phonon_number) / (better.phonon_number + 0.5)
    return max(deviation(result, better), spectrum, phonons) <= 0.03


def better_method(result: Result) -> Method:
    return Method.preset("standard", phonon_cutoff=result.phonon_cutoff + 2)


def report(results: list[Result], checked: list[tuple[Result, Result]]) -> None:
    def warned(result: Result) -> bool:
        return trust.verdict([result], "conductance").level != "good"

    def finite(result: Result) -> bool:
        return bool(np.isfinite([result.conductance, result.current, *result.spectral_function]).all())

    easy = [r for r in results if r.method.phonon_basis == "offset" and r.junction.g <= r.junction.omega_b]
    far = [result for result, better in checked if deviation(result, better) > 0.1]
    near = [result for result, better in checked if deviation(result, better) <= 0.03]
    accurate = [result for result, better in checked if all_within_three_percent(result, better)]
    print("| figure | measured |\n|---|---|")
    print(f"| points that ended, free of NaN | {sum(map(finite, results))} of {len(results)} |")
    print(f"| slowest point | {max(result.seconds for result in results):.0f} s |")
    print(f"| converged | {sum(result.converged for result in results)} of {len(results)} |")
    print(f"| converged, offset basis and g/ω_b ≤ 1 | {sum(r.converged for r in easy)} of {len(easy)} |")
    print(f"| checked against `standard` at cutoff + 2 | {len(checked)} |")
    print(f"| more than 10% off, with a warning | {sum(map(warned, far))} of {len(far)} |")
    print(f"| within 3%, with a warning | {sum(map(warned, near))} of {len(near)} |")
    for name, group in {"within 3%": near, "within 3% in A and ⟨b†b⟩ too": accurate}.items():
        count = sum(bool(result.findings) for result in group)
        print(f"| {name}, with a warning on any curve | {count} of {len(group)} |")
    print("\nFindings:", dict(Counter(finding.code for result in results for finding in result.findings)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--keep", type=Path, help="folder that keeps the results, so that the scan can resume"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        folder = arguments.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        results = [_solve(*point, folder) for point in tqdm(settings(arguments.seed), "scan", disable=None)]
        # The random points come in random order, so the first that can be checked are a fair sample.
        checked = []
        for result in results[len(CORNERS) :]:
            if len(checked) < SAMPLE and result.converged and result.phonon_cutoff <= 3:
                better = _solve(result.junction, better_method(result), folder)
                checked += [(result, better)] if better.converged else []
    report(results, checked)


if __name__ == "__main__":
    main()
