"""The linear prediction of the bias, and the Ising problem that its cost is."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ampic.arrays import Floats, Ints
from ampic.ising import Ising


@dataclass(frozen=True, slots=True)
class Prediction:
    """x(t + τ) = x(t) + Ã σ(t) + b̃."""

    x: Floats
    a: sparse.csr_array
    b: Floats

    def ising(self, q: Floats, horizon: int) -> Ising:
        """The problem whose energy is Σₖ x(t + kτ)ᵀ Q x(t + kτ), for k from 1 to `horizon`.

        `q` is Q's diagonal, and spin k·N + i is σᵢ(t + kτ). With the drift dₖ = x + (k + 1) b̃,
        and steps k and l counted from 0,

            cost = σᵀ M σ + hᵀ σ + Σₖ dₖᵀ Q dₖ,
            Mₖₗ = (horizon - max(k, l)) ÃᵀQÃ,   hₖ = 2 ÃᵀQ Σ_{l ≥ k} dₗ.

        σᵀMσ counts each pair twice, so J = 2 M above the diagonal; the diagonal is a constant.
        """
        drift = self.x + np.outer(np.arange(1, horizon + 1), self.b)
        still_to_come = np.cumsum(drift[::-1], axis=0)[::-1]
        h = 2 * (still_to_come * q) @ self.a
        m = _over_horizon(self.a.T @ sparse.diags_array(q) @ self.a, horizon)
        pairs, above_diagonal = _pairs(m)
        offset = np.sum(q * drift**2) + m.diagonal().sum()
        return Ising(h.ravel(), pairs, 2 * above_diagonal, float(offset))


def possible_pairs(influence: sparse.csr_array, horizon: int) -> Ints:
    """Every coupling that there can be, while Ã is 0 wherever `influence` (≥ 0) is."""
    return _pairs(_over_horizon(influence.T @ influence, horizon))[0]


def _over_horizon(one_step: sparse.sparray, horizon: int) -> sparse.csr_array:
    steps = np.arange(horizon)
    return sparse.csr_array(sparse.kron(horizon - np.maximum.outer(steps, steps), one_step, "csr"))


def _pairs(m: sparse.csr_array) -> tuple[Ints, Floats]:
    upper = sparse.triu(m, k=1, format="coo")
    return np.column_stack([upper.row, upper.col]).astype(np.int64), upper.data.astype(np.float64)
