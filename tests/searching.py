"""Running one search of MMODEAIDPlus by itself, on a problem whose objectives run from about 0 to 1."""

import numpy as np
from pymoo.core.evaluator import Evaluator

from pymoo_mmode_aid._core.points import Points, new_population
from pymoo_mmode_aid.plus._flight import Means, View
from pymoo_mmode_aid.plus.knowledge import Knowledge, Node
from pymoo_mmode_aid.variables import DesignSpace


class Bench:
    """A log and a view of it, with no scheduler."""

    def __init__(self, problem, uses_models=False, noise=0.0, seed=0):
        self.problem, self.space = problem, DesignSpace.of(problem)
        self.known = Knowledge(self.space, problem.n_obj, problem.n_ieq_constr, 20, 0.0)
        self.known.noise = np.full(problem.n_obj, noise)
        self.view = View(self.known, seed, Means(1e-4, uses_models))

    def evaluate(self, U):
        assert ((U >= 0) & (U <= 1)).all()
        pop = Evaluator().eval(self.problem, new_population(self.space.decode(self.space.from_unit(U))))
        return self.known.add(Points.read(self.problem, pop, self.space))

    def sample(self, x):
        return self.evaluate(self.space.to_unit(np.array([x], dtype=float))).at(0)

    def node(self, x):
        return Node(self.sample(x), True, np.full(self.problem.n_obj, 1e-9))

    def x(self, sample):
        return self.space.from_unit(sample.u[None])[0]

    def finish(self, steps):
        try:
            U = next(steps)
            while True:
                U = steps.send(self.evaluate(U))
        except StopIteration as stop:
            return stop.value
