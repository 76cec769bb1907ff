"""A model that learns, from evaluations alone, what each group of items costs."""

import numpy as np

_N_UNITS = 24  # for each output
_N_REMEMBERED, _MAX_CELLS = 10_000, 2_000_000
_RATE, _DECAY, _BATCH = 0.04, 0.01, 64
_SIGNS = np.array([1, 1, -1, -1], dtype=np.float32)


class GroupModel:
    """Takes each objective, and the violation, as a sum over the groups of a small neural network.

    Its units are hinges on weighted counts of a group's items. Those can stand for a load above a capacity,
    or for the greatest member, which a sum over pairs of items cannot. It is fitted by Adam to the changes
    that evaluated moves have made, in which the other variables cancel.

    A move is given as four masks of the items: its two groups after it, and the same two before it.

    Attributes
    ----------
    scale : ndarray
        The usual change in each output.
    """

    def __init__(self, n_items: int, n_groups: int, n_outputs: int, rng: np.random.Generator) -> None:
        self._rng, self.scale = rng, np.ones(n_outputs)
        size, n_units = n_items / n_groups, _N_UNITS * n_outputs
        self._unit = np.float32(2 / size**0.5)
        # Each unit begins as a hinge at some size of group. The last two rows are biases and output weights.
        slopes = rng.choice([-0.4, 0.4], n_units)
        biases = -slopes * self._unit * size * rng.uniform(0, 1.5, n_units)
        rows = [slopes + rng.normal(0, 0.05, (n_items, n_units)), biases, np.zeros(n_units)]
        self._weights = np.vstack(rows).astype(np.float32)
        self._outputs = np.eye(n_outputs, dtype=np.float32).repeat(_N_UNITS, axis=0)
        self._mean, self._square, self._n_steps = 0 * self._weights, 0 * self._weights, 0
        self._moves, self._changes = np.empty((0, 4, n_items), dtype=bool), np.empty((0, n_outputs))

    def forecast(self, moves: np.ndarray) -> np.ndarray:
        """Return the change that each move should make in each output."""
        return self._forward(moves)[2] * self.scale

    def learn(self, moves: np.ndarray, changes: np.ndarray) -> None:
        """Take in moves, and the changes that they made."""
        n_kept = min(_N_REMEMBERED, _MAX_CELLS // moves.shape[2] + 1)
        self._moves = np.concatenate([self._moves, moves])[-n_kept:]
        self._changes = np.concatenate([self._changes, changes])[-n_kept:]
        scale = [np.median(np.abs(c[c != 0])) if c.any() else 1.0 for c in self._changes.T]
        self._weights[-1] *= self._outputs @ (self.scale / scale).clip(0, 1)
        self.scale = np.array(scale)
        for rows in self._rng.integers(len(self._moves), size=(-(-len(moves) // 2), _BATCH)):
            self._step(self._moves[rows], self._changes[rows] / self.scale)

    def _forward(self, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the inputs and the units' values for each group, and the scaled changes for each move."""
        groups = moves.reshape(-1, moves.shape[2])
        inputs = np.column_stack([groups * self._unit, groups.any(axis=1)])  # an empty group costs nothing
        units = np.maximum(inputs @ self._weights[:-1], 0)
        costs = units @ (self._weights[-1, :, None] * self._outputs)
        return inputs, units, _SIGNS @ costs.reshape(len(moves), 4, -1)

    def _step(self, moves: np.ndarray, changes: np.ndarray) -> None:
        inputs, units, forecast = self._forward(moves)
        errors = (forecast - changes).clip(-1, 1).astype(np.float32)  # so that a penalty value is no worse
        errors = (errors[:, None] * _SIGNS[:, None]).reshape(len(units), -1) @ self._outputs.T
        slope = np.vstack(
            [inputs.T @ (errors * (units > 0)) * self._weights[-1], (errors * units).sum(axis=0)]
        )
        self._n_steps += 1
        self._mean += 0.1 * (slope - self._mean)
        self._square += 0.01 * (slope**2 - self._square)
        spread = np.sqrt(self._square / (1 - 0.99**self._n_steps)) + 1e-6
        self._weights -= _RATE * (self._mean / spread + _DECAY * self._weights)
