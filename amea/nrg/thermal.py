"""The full density matrix of Weichselbaum and von Delft, and its spectra.

The multiplets that each shell discards, times all states of the later sites, are a complete basis. Spectra
come as the weights of raw peaks, gathered in the narrow logarithmic bins `BIN_CENTRES`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from amea.nrg.shells import Operator, Shell
from amea.nrg.spin import Sector

_BIN_STEP, _BIN_UNIT, _BINS_A_SIDE = 0.004, 1e-21, 16_000
BIN_CENTRES = _BIN_UNIT * np.sinh(_BIN_STEP * np.arange(-_BINS_A_SIDE, _BINS_A_SIDE + 1))

_NEGLIGIBLE = 1e-14
_THERMAL_REACH = 40  # in units of T; −df/dω has fallen by 1e-17 there

Density = dict[Sector, tuple[np.ndarray, np.ndarray]]
"""For each sector, one state's density matrix among kept multiplets, and the discarded ones' weights."""


class Ensemble:
    """Thermal averages over diagonalised `shells`, the last of which keeps nothing."""

    def __init__(
        self,
        shells: list[Shell],
        hoppings: np.ndarray,
        tick: Callable[[], None],
        energies: np.ndarray | None = None,
    ) -> None:
        self._shells, self._tick, self._symmetry = shells, tick, shells[0].symmetry
        self._bins: dict[int, np.ndarray] = {}
        self._hoppings = hoppings[1 : len(shells) - 1]  # between the sites
        self._energies = 0 * hoppings if energies is None else energies
        shifts = [shell.ground_shift for shell in shells[1:]] + [0.0]
        self._ground_energies = np.cumsum(shifts[::-1])[::-1]  # summed from the small end, for precision

    def low_peaks(self, temperature: float) -> np.ndarray:
        """The weights of A(ω) per spin, complete only within thermal reach of ω = 0."""
        peaks = np.zeros(len(BIN_CENTRES))
        for index, density in self._densities(temperature):
            if self._out_of_reach(index, temperature):
                break
            peaks += self._peaks(index, density, composite=False).mean(axis=0)
        return peaks

    def measure(self, temperature: float, spectra: bool) -> tuple[np.ndarray, dict[Sector, np.ndarray]]:
        """Rows of peak weights, and the molecule's reduced density matrix.

        With `spectra` the rows are ⟨⟨d;d†⟩⟩, ⟨⟨q;d†⟩⟩ and ⟨⟨q;q†⟩⟩, q being the composite operator.
        Without, there is only the first, complete within thermal reach. In a field those of ↓ follow those of
        ↑.
        """
        peaks = np.zeros((self._symmetry.CHANNELS * (3 if spectra else 1), len(BIN_CENTRES)))
        for index, density in self._densities(temperature):
            if spectra or not self._out_of_reach(index, temperature):
                peaks += self._peaks(index, density, composite=spectra)
        return peaks, {sector: kept.astype(float) for sector, (kept, _) in density.items()}

    def _out_of_reach(self, index: int, temperature: float) -> bool:
        gap = self._shells[index].lowest_discarded
        return bool(_THERMAL_REACH * temperature < gap < np.inf)

    def _later_sites(self, temperature: float) -> np.ndarray:
        """ln of the partition function of the sites after each shell.

        The textbook counts 4 states a site. That ignores the free energy which the hopping gains, and so
        favours the states discarded last: a thermal phonon comes out several percent too cold. The gain of
        a free chain is added instead. It is capped, because it is only an estimate once the hopping exceeds
        T, and shells with such hoppings must stay negligible.
        """

        def log_partition(first: int, last: int) -> float:
            energies = self._energies[first : last + 1]
            levels = np.linalg.eigvalsh(np.diag(self._hoppings[first:last], -1) + np.diag(energies))
            return float(2 * np.logaddexp(0, levels / temperature).sum() - energies.sum() / temperature)

        steps = [np.log(4)]
        for end in range(1, len(self._hoppings) + 1):
            first = max(end - 6, 0)
            steps.append(min(log_partition(first, end) - log_partition(first, end - 1), np.log(4) + 1))
        return np.cumsum([0.0, *steps[::-1]])[::-1]

    def _boltzmann_weights(self, temperature: float) -> list[dict[Sector, np.ndarray]]:
        """exp(−E/T)/Z for every discarded state, summed over the later sites."""
        later = self._later_sites(temperature)
        exponents = [
            {
                sector: -(levels[shell.kept[sector] :] + ground) / temperature + entropy
                for sector, levels in shell.energies.items()
            }
            for shell, ground, entropy in zip(self._shells, self._ground_energies, later, strict=True)
        ]
        largest = max(values[0] for shell in exponents for values in shell.values() if len(values))
        weights = [{sector: np.exp(x - largest) for sector, x in shell.items()} for shell in exponents]
        degeneracy = self._symmetry.degeneracy
        total = sum(
            degeneracy(sector) * values.sum() for shell in weights for sector, values in shell.items()
        )
        return [
            {sector: np.where(w > _NEGLIGIBLE * total, w / total, 0) for sector, w in shell.items()}
            for shell in weights
        ]

    def _densities(self, temperature: float) -> Iterator[tuple[int, Density]]:
        """Each shell's density matrix, from the last one that matters back to the molecule."""
        weights = self._boltzmann_weights(temperature)
        last = max(index for index, shell in enumerate(weights) if any(w.any() for w in shell.values()))
        density: Density = {}
        degeneracy = self._symmetry.degeneracy
        for index in range(last, -1, -1):
            self._tick()
            kept = {s: np.zeros((count, count), np.float32) for s, count in self._shells[index].kept.items()}
            for sector, (matrix, diagonal) in density.items():
                shell = self._shells[index + 1]
                vectors = shell.vectors[sector][:, : len(matrix) + np.count_nonzero(diagonal)]
                weighted = _times_density(vectors, matrix, diagonal)
                for (old, _), rows in shell.layouts[sector].items():
                    kept[old] += degeneracy(sector) / degeneracy(old) * (weighted[rows] @ vectors[rows].T)
            density = {sector: (kept[sector], w.astype(np.float32)) for sector, w in weights[index].items()}
            yield index, density

    def _peaks(self, index: int, density: Density, composite: bool) -> np.ndarray:
        shell = self._shells[index]
        electron = self._anticommutator(shell.electron, density)
        pairs = [(electron, shell.electron)]
        if composite:
            other = self._anticommutator(shell.composite, density)
            pairs += [(electron, shell.composite), (other, shell.electron), (other, shell.composite)]
        rows, channels = [], self._symmetry.CHANNELS
        for weighted, plain in pairs:
            weights = np.concatenate([(weighted[key] * plain[key]).ravel() for key in shell.electron])
            sums = np.bincount(self._bin_numbers(index), weights, channels * len(BIN_CENTRES) + 1)[:-1]
            rows.append(sums.reshape(channels, -1))
        rows = [rows[0], (rows[1] + rows[2]) / 2, rows[3]] if composite else rows
        return np.stack(rows, axis=1).reshape(-1, len(BIN_CENTRES))

    def _anticommutator(self, operator: Operator, density: Density) -> Operator:
        """T†ρ + ρT†, summed over the projections of the spin."""
        result = {}
        for (to, origin), block in operator.items():
            both = _times_density(block, *density[origin])
            both += _times_density(block.T, *density[to]).T
            both *= self._symmetry.channel(to, origin)[1]
            result[to, origin] = both
        return result

    def _bin_numbers(self, index: int) -> np.ndarray:
        """Each transition's bin; a spare one for those among kept multiplets, which later shells refine."""
        if index not in self._bins:
            shell, blocks = self._shells[index], []
            for to, origin in shell.electron:
                omega = (shell.energies[to][:, None] - shell.energies[origin]) / _BIN_UNIT
                steps = np.rint(np.arcsinh(omega.astype(np.float32)) / _BIN_STEP)
                bins = (steps.clip(-_BINS_A_SIDE, _BINS_A_SIDE) + _BINS_A_SIDE).astype(np.uint16)
                bins += self._symmetry.channel(to, origin)[0] * len(BIN_CENTRES)
                bins[: shell.kept[to], : shell.kept[origin]] = self._symmetry.CHANNELS * len(BIN_CENTRES)
                blocks.append(bins.ravel())
            self._bins[index] = np.concatenate(blocks)
        return self._bins[index]


def _times_density(columns: np.ndarray, matrix: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    kept = len(matrix)
    product = np.empty_like(columns)
    product[:, :kept] = columns[:, :kept] @ matrix
    np.multiply(columns[:, kept:], diagonal[: columns.shape[1] - kept], out=product[:, kept:])
    return product
