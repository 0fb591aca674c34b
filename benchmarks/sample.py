"""Seeded junctions for `benchmarks.error_bars`, with an equal share of each hard regime."""

from __future__ import annotations

import numpy as np

from amea import Junction, Method
from amea.model.bands import OF_ONE_WIDTH
from amea.model.method import is_hopeless
from benchmarks.scan import draw

SHARES = ("blockade", "Γ ≤ 0.05", "T ≤ 0.02", "the rest")
IN_A_FIELD, HOT_PHONON, SLOW_SPIN = "in a field", "hot phonon", "slow spin"
_CHANCES = {"asymmetry": 0.4, "detuning": 0.5, "half_bandwidth": 0.25, "U": 1, "g": 1, "omega_b": 1}
_BIASED_CHANCES = {"bias": 1, "bias_split": 0.3, "field": 0.15, "phonon_damping": 0.15}


def _between(random: np.random.Generator, low: float, high: float) -> float:
    return float(f"{low * (high / low) ** random.random():.3g}")


def _is_blockaded(junction: Junction) -> bool:
    """Both addition energies lie well outside the bias window."""
    additions = junction.detuning + np.array([-0.5, 0.5]) * max(junction.effective_U, 0)
    middle = (junction.mu_left + junction.mu_right) / 2
    distance = np.abs(additions - middle).min() - abs(junction.bias) / 2 + max(-junction.effective_U, 0) / 2
    return bool(distance > 5 * max(junction.gamma, junction.temperature))


def _junction(share: str, biased: bool, random: np.random.Generator) -> Junction:
    chances = _CHANCES | (_BIASED_CHANCES if biased else {})
    physics = {name: draw(name, random) for name, chance in chances.items() if random.random() < chance}
    gammas, temperatures = {
        "blockade": ((0.05, 0.3), (0.05, 0.5)),
        "Γ ≤ 0.05": ((0.001, 0.05), (0.02, 1)),
        "T ≤ 0.02": ((0.05, 2), (0.004, 0.02)),
        "the rest": ((0.05, 2), (0.02, 5)),
    }[share]
    physics |= {"gamma": _between(random, *gammas), "temperature": _between(random, *temperatures)}
    if share == "blockade":  # Franck-Condon blockade too
        physics |= {
            "detuning": draw("detuning", random),
            "g": round(physics["omega_b"] * 1.6 * random.random(), 3),
        }
    if share == "T ≤ 0.02" and biased and random.random() < 0.5:  # on the flank of a Kondo peak
        physics["bias"] = _between(random, 0.02, 1)
    return Junction(**physics, band=random.choice(list(OF_ONE_WIDTH), p=[0.7, 0.15, 0.15]))


def sample(seed: int, count: int) -> list[tuple[str, Junction]]:
    """Each junction with the name of its share. Half are at zero bias. Hopeless ones have no bar to check."""
    random, found = np.random.default_rng(seed), []
    while len(found) < count:
        share = SHARES[len(found) % 4]
        junction = _junction(share, len(found) % 8 >= 4, random)
        if not is_hopeless(junction, Method.preset("adaptive")) and (
            share != "blockade" or _is_blockaded(junction)
        ):
            found.append((share, junction))
    return found


def in_a_field(seed: int, count: int) -> list[tuple[str, Junction]]:
    """At zero bias, where NRG gives the magnetisation. The field runs from T/3 to the slider's end."""
    random, found = np.random.default_rng([seed, 1]), []
    for _, junction in sample(1000 + seed, 8 * count):
        if (
            not junction.bias
            and junction.g <= 1.5 * junction.omega_b
            and junction.temperature < junction.omega_b
        ):
            found.append((IN_A_FIELD, junction.replace(field=_between(random, junction.temperature / 3, 4))))
    return found[:count]


def hot_phonon(seed: int, count: int) -> list[tuple[str, Junction]]:
    """With T near ω_b and Γ above it, a small space misjudges how far up the phonon is excited."""
    random, found = np.random.default_rng([seed, 2]), []
    for place in range(count):
        omega_b = _between(random, 0.4, 1.2)
        junction = Junction(
            U=_between(random, 2, 10),
            g=_between(random, 0.8 * omega_b, 1.7 * omega_b),
            omega_b=omega_b,
            gamma=_between(random, 0.8, 2),
            temperature=_between(random, omega_b / 2, 2 * omega_b),
            detuning=round(random.uniform(-3, 3), 3),
            bias=round(random.uniform(-2, 2), 3) if place % 2 else 0.0,
            band=random.choice(list(OF_ONE_WIDTH)),
        )
        found.append((HOT_PHONON, junction))
    return found


def slow_spin(seed: int, count: int) -> list[tuple[str, Junction]]:
    """A local moment in a field of a few T, where only cotunnelling relaxes it. Half have a phonon."""
    random, found = np.random.default_rng([seed, 3]), []
    for place in range(count):
        repulsion, temperature = _between(random, 3, 8), _between(random, 0.01, 0.1)
        omega_b, field = _between(random, 0.5, 3), _between(random, temperature, 12 * temperature)
        g = _between(random, 0.1, 0.6 * omega_b) if place % 2 else 0.0
        junction = Junction(
            U=round(repulsion + 2 * g**2 / omega_b, 3),
            g=g,
            omega_b=omega_b,
            gamma=_between(random, 0.03, 0.6),
            temperature=temperature,
            field=field,
            detuning=round(repulsion * random.uniform(-0.3, 0.3), 3),
            bias=round(field * random.uniform(-1.5, 1.5), 4) if place % 3 == 2 else 0.0,
        )
        found.append((SLOW_SPIN, junction))
    return found


def all_regimes(seed: int, count: int) -> list[tuple[str, Junction]]:
    """Beside `count` junctions: a tenth as many in a field, and a fifth as many of the two other kinds."""
    others = in_a_field(seed, count // 10) + hot_phonon(seed, count // 5) + slow_spin(seed, count // 5)
    return sample(seed, count) + others
