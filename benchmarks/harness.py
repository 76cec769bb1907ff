"""What few_evaluations.py and engineering.py share: files of scores, and problems in the unit cube."""

import csv
from pathlib import Path

import numpy as np
from pymoo.core.problem import Problem

from pymoo_mmode_aid.variables import DesignSpace

SCORES = Path(__file__).parent / "scores"


def read_rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def append_row(path: Path, **row: object) -> None:
    with path.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([row.keys()] * (file.tell() == 0) + [row.values()])


class InUnitCube(Problem):
    """A problem with any kinds of variable, for algorithms that know only reals."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.space = problem, DesignSpace.of(problem)
        super().__init__(
            n_var=problem.n_var, n_obj=problem.n_obj, n_ieq_constr=problem.n_ieq_constr, xl=0, xu=1
        )

    def designs(self, U: np.ndarray) -> np.ndarray:
        return self.space.decode(self.space.from_unit(U))

    def _evaluate(self, U: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        out["F"], out["G"] = self.problem.evaluate(self.designs(U), return_values_of=["F", "G"])
