"""iL as one sparse matrix, cut down to any orders of particle-hole pairs."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from amea.solvers.backend.model import AuxiliaryModel, Truncation
from amea.solvers.exact import operators

Blocks = list[tuple[np.ndarray, np.ndarray]]
"""A space, as products of some of the first spin's states with some of the second's."""


class AssembledLindbladian:
    """iL = Σ_σ quadratic_σ + U(n↑n↓ − ñ↑ñ↓) + ω_b(b†b − b̃†b̃) + g(n − shift)x − g(ñ − shift)x̃."""

    def __init__(self, model: AuxiliaryModel, truncation: Truncation) -> None:
        self.model, self.phonons = model, truncation.phonons
        level = model.level - 2 * model.g**2 * self.phonons.shift_occupation / model.omega_b
        self.spins = [operators.spin(model, reference, level) for reference in truncation.levels]

    def blocks(self, first: int, added: int, orders: range) -> Blocks:
        """The states whose total pairs are in `orders`, with spin `first` carrying the `added` particle."""
        one, two = self.spins[first], self.spins[1 - first]
        every = (
            (one.states(added, k), two.states(0, total - k)) for total in orders for k in range(total + 1)
        )
        return [(left, right) for left, right in every if len(left) and len(right)]

    @staticmethod
    def product(
        one: sparse.csr_array, two: sparse.csr_array, rows: Blocks, columns: Blocks
    ) -> sparse.csr_array:
        grid = [[sparse.kron(one[a][:, c], two[b][:, d], "csr") for c, d in columns] for a, b in rows]
        return sparse.block_array(grid, format="csr")

    def matrix(self, first: int, rows: Blocks, columns: Blocks) -> sparse.csr_array:
        model, one, two = self.model, self.spins[first], self.spins[1 - first]

        def both(left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
            return self.product(left, right, rows, columns)

        identity = both(one.identity, two.identity)
        shift = self.phonons.shift_occupation * identity
        density = both(one.density, two.identity) + both(one.identity, two.density) - shift
        tilde_density = both(one.tilde_density, two.identity) + both(one.identity, two.tilde_density) - shift
        fermions = both(one.quadratic, two.identity) + both(one.identity, two.quadratic)
        fermions += model.U * (both(one.density, two.density) - both(one.tilde_density, two.tilde_density))
        ladder, position, tilde_position = operators.phonon(self.phonons)
        return (
            sparse.kron(fermions, sparse.eye_array(self.phonons.size), "csr")
            + sparse.kron(identity, model.omega_b * ladder, "csr")
            + sparse.kron(density, model.g * position, "csr")
            - sparse.kron(tilde_density, model.g * tilde_position, "csr")
        )
