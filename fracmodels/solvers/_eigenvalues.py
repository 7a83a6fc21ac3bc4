"""Eigenvalues of a Jacobian: all of them for a small system, the outermost for a large one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fracmodels._util.checks import Array
from fracmodels.solvers._jacobian import Jacobian, finite, shifted_solver

_MOST_EXACT = 100  # states
_KRYLOV_STEPS = 60
_SETTLED = 0.05  # the residual, relative to an estimated eigenvalue, below which it is believed


def eigenvalues(jacobian: Jacobian, steps: int = _KRYLOV_STEPS) -> Any:
    """Of shape (sets, values). Fewer `steps` find fewer of a large system's."""
    if _is_small(jacobian):
        return np.linalg.eigvals(_stack(jacobian))
    return _arnoldi(finite(jacobian).tocsr().dot, jacobian.shape[0], steps)[0][None]


def modes(jacobian: Jacobian, states: Any, scales: Any = 1.0, which: int = 0) -> tuple[Any, Any]:
    """Eigenvalues of the block of `states` in one set, and the place in it that leads each mode.

    The block's rows are first multiplied by `scales`.
    """
    if isinstance(jacobian, np.ndarray):
        block = finite(jacobian)[which, :, :, 0][np.ix_(states, states)]
    else:
        block = finite(jacobian).tocsr()[states][:, states]
    if len(states) > _MOST_EXACT:
        values, vectors = _arnoldi(lambda v: scales * (block @ v), len(states), _KRYLOV_STEPS)
    else:
        block = block if isinstance(block, np.ndarray) else block.toarray()
        values, vectors = np.linalg.eig(np.reshape(scales, (-1, 1)) * block)
    return values, np.abs(vectors).argmax(axis=0)


def around_one(slope: Jacobian) -> Any:
    """As `eigenvalues`, and for a large system those nearest to 1 too."""
    values = eigenvalues(slope)
    if _is_small(slope):
        return values
    solve = shifted_solver(slope, np.ones(1), np.ones(slope.shape[0]))
    inverse = _arnoldi(lambda v: solve(v[None])[0], slope.shape[0], _KRYLOV_STEPS)[0]
    return np.append(values, 1 - 1 / inverse[inverse != 0])[None]


def count_beyond_one(slope: Jacobian) -> Any:
    """For each set, how many eigenvalues are real and above 1.

    For a large system it is the number of negative pivots of I − slope. That has the same parity,
    and is the same number if the matrix is symmetric.
    """
    if _is_small(slope):
        values = eigenvalues(slope)
        return ((np.abs(values.imag) <= 1e-6 * np.abs(values.real)) & (values.real > 1)).sum(axis=1)
    matrix = sparse.csc_array(sparse.eye_array(slope.shape[0]) - slope)
    try:
        lu = splu(matrix, diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return np.array([-1])
    return np.array([(lu.U.diagonal() < 0).sum()])


def orientation(slope: Jacobian) -> Any:
    """For each set, the sign of det(I − slope)."""
    if not _is_small(slope):
        return (-1.0) ** count_beyond_one(slope)
    stack = _stack(slope)
    return np.linalg.slogdet(np.eye(stack.shape[1]) - stack)[0]


def _is_small(jacobian: Jacobian) -> bool:
    return isinstance(jacobian, np.ndarray) or jacobian.shape[0] <= _MOST_EXACT


def _stack(jacobian: Jacobian) -> Array:
    jacobian = finite(jacobian)
    return jacobian[..., 0] if isinstance(jacobian, np.ndarray) else jacobian.toarray()[None]


def _arnoldi(apply: Callable[[Array], Array], size: int, steps: int) -> tuple[Any, Any]:
    """The eigenvalues that settle within `steps` products, or else the most settled, with vectors.

    ARPACK would run on, and then raise, where like patches make the eigenvalues cluster.
    """
    basis, small = np.zeros((steps + 1, size)), np.zeros((steps + 1, steps))
    start = np.random.default_rng(0).uniform(-0.5, 1, size)
    basis[0] = start / np.linalg.norm(start)
    for k in range(1, steps + 1):
        vector = np.nan_to_num(apply(basis[k - 1]), posinf=0, neginf=0)
        for _ in range(2):
            parts = basis[:k] @ vector
            vector -= parts @ basis[:k]
            small[:k, k - 1] += parts
        small[k, k - 1] = np.linalg.norm(vector)
        if not small[k, k - 1] > 1e-12 * np.abs(small).max():
            break
        basis[k] = vector / small[k, k - 1]
    values, vectors = np.linalg.eig(small[:k, :k])
    residuals = small[k, k - 1] * np.abs(vectors[-1]) / (np.abs(values) + 1e-300)
    settled = residuals <= max(_SETTLED, residuals.min())
    return values[settled], basis[:k].T @ vectors[:, settled]
