"""Solves the balance equations πQ = 0 of a Markov chain, from a sparse matrix of its rates."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from nextevent_analysis.theory.model import Array, NoFormulaError

Rates = Any  # a sparse array: [i, j] is the rate from state i to state j

# Q is singular. With its diagonal larger by this share it is not, and its inverse magnifies π.
_SHIFT = 1e-12
# Elimination fills a dense block about as wide as the band. Beyond this, iteration is quicker.
_WIDEST_BAND = 700
_MOST_ROUNDS = 40


def bandwidth(rates: Rates) -> int:
    """How far apart linked states lie, once they are in a good order."""
    links = rates.tocoo()
    place = np.argsort(csgraph.reverse_cuthill_mckee(sparse.csr_matrix(rates)))
    return int(np.abs(place[links.row] - place[links.col]).max(initial=0))


class Balance:
    """For a chain in which each state leads to every other."""

    def __init__(self, rates: Rates, band: int) -> None:
        if rates.shape[0] > 1:
            rates = rates - sparse.diags_array(rates.diagonal())
        self._leaving = np.asarray(rates.sum(axis=1)).ravel()
        # In terms of the flows π × leaving, every equation has the same scale.
        self._jumps = (sparse.diags_array(1 / self._leaving) @ rates).T.tocsr()
        self._matrix = ((1 + _SHIFT) * sparse.eye_array(rates.shape[0]) - self._jumps).tocsr()
        self.is_direct = band <= _WIDEST_BAND
        if self.is_direct:
            self._factors = [_factorized(self._matrix, "MMD_AT_PLUS_A")]
        else:  # a Gauss-Seidel sweep each way
            halves = sparse.tril(self._matrix), sparse.triu(self._matrix)
            self._factors = [_factorized(half, "NATURAL") for half in halves]

    def probabilities(self, guess: Array) -> Array:
        """By inverse iteration."""
        flows = guess * self._leaving
        flows /= flows.sum()
        for _ in range(_MOST_ROUNDS):
            before = flows
            if self.is_direct:  # no term is negative, so even tiny probabilities are right
                flows = self._solve(flows)
            else:
                flows = np.maximum(flows + self._solve(self._jumps @ flows - flows), 0.0)
            flows /= flows.sum()
            found, change = flows / self._leaving, np.abs(flows - before) / self._leaving
            if (
                (change <= 1e-11 * found + 1e-200).all()
                if self.is_direct
                else change.sum() <= 1e-11 * found.sum()
            ):
                return np.asarray(found / found.sum())
        raise NoFormulaError(
            f"the balance equations of {len(flows):,} states cannot be solved to full precision: "
            "some groups of states are left too seldom"
        )

    def start_bias(self, probabilities: Array, level: Array) -> Array:
        """From each state, the area between the level's expected path and its long-run mean."""
        areas = self._solve((level - probabilities @ level) / self._leaving, "T")
        return np.asarray(areas - probabilities @ areas)

    def _solve(self, right: Array, transposed: str = "N") -> Array:
        def sweep(vector: Array) -> Array:
            for factor in self._factors if transposed == "N" else self._factors[::-1]:
                vector = factor.solve(vector, transposed)
            return vector

        size = float(np.abs(right).max())
        if self.is_direct or not size:
            return sweep(right)
        matrix = self._matrix if transposed == "N" else self._matrix.T
        sweeps = linalg.LinearOperator(matrix.shape, sweep, dtype=float)
        # A residual this small is rounding error, which no iteration can remove.
        floor = 1e-16 / size if transposed == "N" else 0.0
        for method in (linalg.bicgstab, linalg.lgmres):
            found, failed = method(
                matrix, right / size, M=sweeps, rtol=1e-5, atol=floor, maxiter=600
            )
            if not failed:
                return np.asarray(found * size)
        raise NoFormulaError(f"the balance equations of {len(right):,} states do not converge")


def _factorized(matrix: Rates, order: str) -> Any:
    options = {"SymmetricMode": True}
    return linalg.splu(sparse.csc_matrix(matrix), order, diag_pivot_thresh=0.0, options=options)
