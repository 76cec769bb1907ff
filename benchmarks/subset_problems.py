"""Engineering problems whose families are known, for subset_counts.py."""

import numpy as np
from pymoo.core.problem import Problem
from scipy.spatial.transform import Rotation

from pymoo_mmode_aid.variables import Periodic

Case = tuple[Problem, int | None, int]


class Arm(Problem):
    """A waist, a shoulder and an elbow, with or without a spherical wrist. The tool should be near two poses.

    The elbow can be up or down and the waist can face either way. The wrist can also flip.
    """

    def __init__(self, wrist: bool) -> None:
        n_var = 6 if wrist else 3
        super().__init__(n_var=n_var, n_obj=2, xl=-np.pi, xu=np.pi, vtype=[Periodic] * n_var)
        taught = np.array([[1.2, 0.3, 1.2, 1.2, 1.1, 1.3], [1.7, 0.4, 1.4, 1.5, 1.3, 1.6]])
        self.targets = self._pose(taught) if wrist else np.array([[0.92, -0.39, 0.9], [0.74, 0.31, 1.1]])

    @staticmethod
    def _pose(joints: np.ndarray) -> np.ndarray:
        waist, shoulder, forearm = joints[:, 0], joints[:, 1], joints[:, 1] + joints[:, 2]
        in_plane = np.exp(1j * shoulder) + 0.8 * np.exp(1j * forearm)
        position = np.column_stack(
            [in_plane.real * np.cos(waist), in_plane.real * np.sin(waist), in_plane.imag]
        )
        if joints.shape[1] == 3:
            return position
        arm = Rotation.from_euler("ZY", np.column_stack([waist, -forearm]))
        tool = arm * Rotation.from_euler("XYX", joints[:, 3:])
        return np.hstack([position, tool.as_matrix().reshape(-1, 9) / 2])

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.linalg.norm(self._pose(X)[:, None] - self.targets, axis=2)


class DoseFit(Problem):
    """Rates of absorption and elimination, volume and bioavailability of a dose, fitted to two experiments.

    The rates can be exchanged, which gives two families. The data identify only the ratio of the last two.
    """

    HOURS = np.array([0.25, 0.5, 1, 2, 4, 6, 8, 12, 24])

    def __init__(self) -> None:
        super().__init__(n_var=4, n_obj=2, xl=np.array([0.01, 0.01, 0.5, 0.2]), xu=np.array([3, 3, 50, 1.0]))
        self.measured = self._curves(np.array([[1.5, 0.1, 30, 1], [0.9, 0.16, 24, 1]]))

    def _curves(self, X: np.ndarray) -> np.ndarray:
        uptake, decay, volume, share = X.T[..., None]
        difference = np.maximum(np.abs(uptake - decay), 1e-12)
        shape = (
            -np.expm1(-difference * self.HOURS) / difference * np.exp(-np.minimum(uptake, decay) * self.HOURS)
        )
        return 100 * share / volume * uptake * shape

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.sqrt(np.mean((self._curves(X)[:, None] - self.measured) ** 2, axis=2))


OWN: dict[str, Case] = {
    "arm3": (Arm(wrist=False), 100, 10_000),
    "arm6": (Arm(wrist=True), None, 30_000),
    "dose_fit": (DoseFit(), 100, 10_000),
}
