"""How often a fit without a warning is right, on seeded spectra and maps whose truth is known.

python -m benchmarks.verdicts [--seed 2] [--spectra 200] [--maps 40] [--set refits._BY_CHANCE=3]

Kondo peaks come from NRG, for other junctions and settings than the table's; ladders are sums of Voigt lines;
maps come from plain rate equations. A result's distance is that of its worst quoted value, in errors.
The constants of `amea.measurement` were chosen on seed 1, and `--set` tries another value of one.
"""

from __future__ import annotations

import argparse
import importlib
import math
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from threadpoolctl import threadpool_limits

import amea
from amea.measurement.solved.tip import tip_curve
from benchmarks.references import kept
from tests.measurement.spectra import KELVIN, ladder, pauli_map

Random = np.random.Generator
SPECTRA = (
    "clean",
    "drift",
    "wide",
    "hot",
    "clean",
    "drift",
    "wide",
    "series",
    "clean ladder",
    "drift ladder",
)
MAPS = ("clean", "drift", "crossing", "odd cut", "clean", "clean phonon", "crossing", "fine")
_COLD, _HOT = (0.03, 0.08, 0.15, 0.25, 0.4, 0.6), (1, 1.8, 3, 6)  # about T/T_K
_PLACES = np.sinh(np.linspace(-7, 7, 1401))  # of the kept curves, in half widths


class Case(NamedTuple):
    data: Any
    kelvin: Any
    truth: dict[str, float]


def logarithmic(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def resonance(junction: amea.Junction) -> dict:
    result = amea.nrg.solve(junction, amea.nrg.Settings(z_values=8, multiplets=300), warn=False)
    scale = result.kondo_temperature or math.nan
    curve = tip_curve(result, _PLACES * math.hypot(1.5 * scale, 2 * junction.temperature))
    return {"reduced": junction.temperature / scale, "real": list(curve.real), "imag": list(curve.imag)}


def resonances(random: Random, folder: Path) -> list[dict]:
    """U/Γ runs from 9 to 22, and the level lies up to U/8 from the symmetric point."""
    found = []
    for reduced in (*_COLD, *_HOT):
        gamma, detuning = 1 / random.uniform(13 if reduced >= 1 else 9, 22), random.uniform(-1, 1) / 8
        haldane = math.sqrt(gamma / 2) * math.exp(-math.pi * (0.25 - detuning**2) / (2 * gamma))
        junction = amea.Junction(U=1, g=0, gamma=gamma, detuning=detuning, temperature=reduced * haldane)
        found.append(kept(folder, resonance, junction))
    return found


def recorded(random: Random, line: np.ndarray, trouble: str) -> np.ndarray:
    """On a slope, with 0.5 to 4% of noise that a slow lock-in may smooth."""
    count, place, share = len(line), np.linspace(-1, 1, len(line)), logarithmic(random, 0.005, 0.04)
    signal = line / np.ptp(line) + random.uniform(0.3, 3) + random.normal(0, 0.05) * place
    memory = random.choice([1, 1, 3])
    signal += share * math.sqrt(memory) * uniform_filter1d(random.normal(size=count), memory)
    if trouble == "wide":  # the flank of another level
        signal += random.uniform(0.05, 0.5) / (1 + ((place - random.choice([-1, 1]) * 1.5) / 0.7) ** 2)
    if trouble == "drift" and random.random() < 0.5:  # the tip wanders
        signal += logarithmic(random, 1, 5) * share * np.cumsum(random.normal(size=count)) / math.sqrt(count)
    elif trouble == "drift":  # or swings slowly
        signal += (
            logarithmic(random, 0.5, 3) * share * np.sin(random.uniform(1, 5) * place + random.uniform(0, 7))
        )
    return signal


def peak(
    random: Random, curve: dict, kondo_temperature: float, trouble: str
) -> tuple[np.ndarray, np.ndarray]:
    width = KELVIN * kondo_temperature * math.hypot(1.5, 2 * curve["reduced"])
    reach = logarithmic(random, 20, 60) if trouble == "wide" else random.uniform(5, 12)
    places = np.linspace(-reach, reach, random.choice([401, 801] if trouble == "wide" else [201, 301, 512]))
    phase = random.choice([0, 0, math.pi]) + random.normal(0, 0.25)
    line = math.cos(phase) * np.array(curve["real"]) + math.sin(phase) * np.array(curve["imag"])
    return width * places, recorded(
        random, np.interp(places - random.normal(0, 0.05), _PLACES, line), trouble
    )


def spectrum(random: Random, trouble: str, curves: list[dict]) -> Case:
    if trouble.endswith("ladder"):
        spacing, factor = logarithmic(random, 5, 200), logarithmic(random, 0.3, 3)
        width, share = spacing * random.uniform(0.1, 0.25), random.uniform(0.1, 0.9)
        truth = {"level": spacing * random.uniform(4, 10), "omega_b": spacing, "huang_rhys": factor}
        bias = truth["level"] + spacing * np.linspace(-2.5, factor + 3 * math.sqrt(factor) + 2, 400)
        line = ladder(bias, *truth.values(), share * width, (1 - share) * width)
        return Case((bias, recorded(random, line, trouble.split()[0])), 0, truth)
    scale = logarithmic(random, 1, 40)
    offered = curves[len(_COLD) :] if trouble == "hot" else curves[: len(_COLD) + 2 * (trouble == "series")]
    chosen = random.choice(np.array(offered), 3 if trouble == "series" else 1, replace=False)
    data = [peak(random, curve, scale, trouble) for curve in chosen]
    return Case(data, [scale * curve["reduced"] for curve in chosen], {"kondo_temperature": scale})


def gate_map(random: Random, trouble: str) -> Case:
    U, split, lever_arm = (
        logarithmic(random, 2, 30),
        random.uniform(0.25, 0.75),
        logarithmic(random, 0.02, 0.3),
    )
    gates, biases = (500, 1000) if trouble == "fine" else (random.integers(25, 45), random.integers(50, 90))
    detunings, bias = (
        U * np.linspace(0.9, -0.9, gates),
        U * random.uniform(1, 1.4) * np.linspace(-1, 1, biases),
    )
    temperature, truth = (
        U * random.uniform(0.015, 0.035),
        {"U": U, "lever_arm": lever_arm, "bias_split": split},
    )
    if trouble == "crossing":
        detunings = U * (random.choice([-0.5, 0.5]) + random.normal(0, 0.03)) + detunings / 4
        bias, temperature = bias / 4, temperature / 3
    phonon = (U * random.uniform(0.25, 0.4), random.uniform(0.4, 1.5)) if "phonon" in trouble else (1.0, 0.0)
    if phonon[1]:
        truth |= {"U": U + 2 * phonon[0] * phonon[1], "omega_b": phonon[0]}
    walk = np.cumsum(random.normal(size=(2, gates)), axis=1) / math.sqrt(gates) * (trouble == "drift")
    moved = detunings + 0.3 * temperature * walk[0]  # a charge nearby moves the level
    rest = bias, U, temperature, logarithmic(random, 0.3, 3), split, *phonon
    signal = np.vstack([pauli_map(rows, *rest) for rows in np.array_split(moved, 20)])
    signal = signal / np.ptp(signal) * (1 + 0.05 * walk[1])[:, None]
    signal += random.normal(0, logarithmic(random, 0.01, 0.04), signal.shape)
    if trouble == "odd cut":
        signal[random.integers(gates)] *= random.choice([1e-9, 3, 10, 1e3, 1e9])
    return Case((1 - detunings / lever_arm / 1e3, bias, signal), temperature / KELVIN, truth)


def distance(fit: Any, truth: dict[str, float]) -> float:
    """Infinite if a phonon is found where there is none, or the reverse."""
    if truth.keys() - fit.parameters.keys() or ("omega_b" in fit.names) != ("omega_b" in truth):
        return math.inf
    return max(abs(fit.parameters[name] - value) / fit.errors[name] for name, value in truth.items())


def measure(troubles: tuple[str, ...], count: int, seed: int, make: Callable[[Random, str], Case]) -> None:
    results = defaultdict(list)
    for number in range(count):
        trouble = troubles[number % len(troubles)]
        case = make(np.random.default_rng([seed, number]), trouble)
        began = time.process_time()
        fit = amea.fit(case.data, kelvin=case.kelvin, warn=False)
        off, first = distance(fit, case.truth), next(iter(case.truth))
        result = not fit.findings, off, fit.errors.get(first, math.nan) / case.truth[first]
        for key in (trouble, "all"):
            results[key].append((*result, time.process_time() - began))
        if off > 2 or (fit.findings and "clean" in trouble):
            verdict = ", ".join(fit.findings) or "green"
            print(f"{number}, {trouble}: {off:.1f} errors of {result[2]:.1%} off, {verdict}")
    print(
        "\n| data | fits | green | of those within two errors | worst | median error | longest |\n"
        + "|---" * 7
        + "|"
    )
    for trouble in (*dict.fromkeys(troubles[:count]), "all"):
        green, off, error, seconds = np.array(results[trouble]).T
        off, error = off[green > 0], error[green > 0]
        figures = f"{(off <= 2).sum()} | {off.max():.1f} | {np.median(error):.1%}" if len(off) else "| |"
        print(f"| {trouble} | {len(green)} | {len(off)} | {figures} | {seconds.max():.1f} s |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--spectra", type=int, default=200)
    parser.add_argument("--maps", type=int, default=40)
    parser.add_argument("--set", action="append", default=[], metavar="MODULE.NAME=NUMBER")
    parser.add_argument("--keep", type=Path, help="a folder for NRG's spectra, to use them again")
    arguments = parser.parse_args()
    for text in arguments.set:
        path, _, value = text.partition("=")
        module, _, name = f"amea.measurement.{path}".rpartition(".")
        setattr(
            importlib.import_module(module), name, type(getattr(importlib.import_module(module), name))(value)
        )
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        if arguments.spectra:
            curves = resonances(np.random.default_rng(arguments.seed), arguments.keep or Path(folder))
            measure(SPECTRA, arguments.spectra, arguments.seed, lambda *case: spectrum(*case, curves))
        if arguments.maps:
            measure(MAPS, arguments.maps, arguments.seed, gate_map)


if __name__ == "__main__":
    main()
