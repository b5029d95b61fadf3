"""Points on a page for places of which only the distances are known."""

import numpy as np
from numpy.typing import NDArray

_ROUNDS = 100


def positions(distances: NDArray[np.float64], gap: float) -> NDArray[np.float64]:
    """Classical scaling, refined by stress majorisation. `gap` keeps neighbours from covering each other."""
    apart = distances + distances.T
    apart = (apart / (apart.max() or 1) + gap) * (1 - np.eye(len(apart)))
    squares = apart**2
    values, vectors = np.linalg.eigh(squares.mean(0) + squares.mean(1)[:, None] - squares.mean() - squares)
    points = vectors[:, [-1, -2]] * np.sqrt(np.maximum(values[[-1, -2]], 0) / 2)
    points += np.random.default_rng(0).normal(0, 0.01, points.shape)
    for _ in range(_ROUNDS):
        offsets = points[:, None] - points
        lengths = np.maximum(np.linalg.norm(offsets, axis=2), 1e-9)
        points = ((apart / lengths)[:, :, None] * offsets).mean(axis=1)
    return points
