"""How far the quality `nrg` lies from `adaptive`, which shares none of its approximations.

python -m benchmarks.tip --seed 2

It takes about four minutes. The factors of `amea.solvers.tip` and `amea.trust.tip` come from seeds 0 and 1.
"""

from __future__ import annotations

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

import amea
from amea import Junction, Method
from amea.jobs import Pool, PoolSettings
from amea.sketches.curves import tip_sketch_over_bias
from amea.solvers import tip
from amea.trust import tip as verdicts

NRG = Method.preset("nrg", spectra=False)
ADAPTIVE = Method.preset("adaptive", spectra=False)
FAINT = {"asymmetry": 1e4, "bias_split": 1.0}
DEPARTURES = [
    {"asymmetry": 5},
    {"asymmetry": 19},
    {"asymmetry": 50},
    {"bias_split": 0.98},
    {"bias_split": 0.9},
]


def sample(seed: int, count: int) -> list[Junction]:
    """Warm enough for `adaptive`: Kondo peaks, mixed valence and blockade, a third in a field."""
    random, found = np.random.default_rng(seed), []
    for number in range(count):
        omega_b = random.uniform(1, 2.5)
        physics = {
            "U": random.uniform(2, 8),
            "omega_b": omega_b,
            "g": omega_b * random.uniform(0, 0.9),
            "gamma": 0.15 * 8 ** random.random(),
            "detuning": random.uniform(-3, 3),
            "temperature": 0.06 * 5 ** random.random(),
            "field": random.uniform(0.2, 1) * (number % 3 == 2),
        }
        found.append(Junction(**{name: round(value, 3) for name, value in physics.items()}, **FAINT))
    return found


def curves(
    junction: Junction, method: Method, biases: np.ndarray
) -> tuple[np.ndarray, np.ndarray, amea.Sweep]:
    swept = amea.sweep(junction, method, {"bias": biases}, warn=False)
    return (
        swept.conductance / junction.coupling_factor,
        swept.conductance_error / junction.coupling_factor,
        swept,
    )


def times() -> None:
    """On two warm workers, with nothing cached."""
    molecule = {"U": "1 eV", "gamma": "40 meV", "omega_b": "35 meV", "g": "17.5 meV", "detuning": "200 meV"}
    junction = Junction(**molecule, half_bandwidth="2 eV", temperature="1.2 K", asymmetry=50, bias_split=1)
    reach, biases = junction.read("bias", "60 mV"), [f"{x} mV" for x in np.linspace(-60, 60, 201)]
    with Pool(PoolSettings(cache_dir=None, workers=2, warm_up=False, interactive=False)) as pool:
        amea.sweep(Junction(U=0, g=0), NRG, {"bias": [0]}, runner=pool.runner())
        for field in ("0 T", "8 T"):
            each, began = junction.replace(field=field), time.perf_counter()
            amea.sweep(each, NRG, {"bias": biases}, runner=pool.runner(), warn=False)
            whole, began = time.perf_counter() - began, time.perf_counter()
            tip_sketch_over_bias(each, -reach, reach, lambda *_: None)
            print(
                f"At {field}, 201 biases take {whole:.1f} s, and a sketch {time.perf_counter() - began:.1f} s"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--junctions", type=int, default=6)
    parser.add_argument("--times", action="store_true", help="times a cold molecule instead")
    arguments = parser.parse_args()
    if arguments.times:
        times()
        return
    distances, bands, ratios, judged = [], [], {name: [] for name in verdicts.MISS_FACTORS}, []
    for junction in sample(arguments.seed, arguments.junctions):
        biases = np.array([-3, -1.2, -0.3, 0, 0.15, 0.6, 0.95 * junction.omega_b, 1.15 * junction.omega_b, 3])
        with threadpool_limits(1):
            ours, band, _ = curves(junction, NRG, biases)
            truth, bar, _ = curves(junction, ADAPTIVE, biases)
            distances.append((np.abs(ours - truth) - bar).clip(0) / band)
            bands.append(band / ours)
            for changes in DEPARTURES:
                other = junction.replace(**changes)
                values, bars, _ = curves(other, ADAPTIVE, biases[::2])
                miss = (
                    np.max(np.abs(values - truth[::2]) - np.hypot(bars, bar[::2]) / 2).clip(0) / truth.max()
                )
                name = "leads" if "asymmetry" in changes else "gating"
                ratios[name].append(miss / verdicts.departures(other.replace(bias=3))[name])
                is_warned = bool(
                    {"leads", "gating"}
                    & {x.code for x in amea.trust.summarise(curves(other, NRG, biases)[2].results)}
                )
                judged.append((miss, is_warned))
        print(
            distances[-1].round(1),
            bands[-1].round(2),
            np.round([m for m, _ in judged[-len(DEPARTURES) :]], 3),
            flush=True,
        )
    print(f"With a faint tip, and the factors {tip.BAND_FACTORS}:")
    print(f"  {np.sum(np.less_equal(distances, 1))} of {np.size(distances)} points are inside band plus bar;")
    print(
        f"  the furthest is {np.max(distances):.1f} bands off, and the median band is {np.median(bands):.1%}."
    )
    for name, values in ratios.items():
        median, most = np.quantile(values, [0.5, 0.9])
        print(f"{name}: the miss over the departure is {median:.2g} in the median, and {most:.2g} at 9 in 10")
    misses, warned = map(np.array, zip(*judged, strict=True))
    is_off = misses > verdicts.TOLERANCE
    print(
        f"Warned: {np.sum(warned & is_off)} of {is_off.sum()} curves that miss by {verdicts.TOLERANCE:.0%},"
    )
    print(f"  and {np.sum(warned & ~is_off)} of {np.sum(~is_off)} others.")
    print(f"The worst miss without a warning is {misses[~warned].max():.1%} of the height.")


if __name__ == "__main__":
    main()
