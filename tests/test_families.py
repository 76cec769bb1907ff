"""The log, the graph of families and the connection test, on cases whose answers are known."""

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components
from searching import Bench
from toy_problems import Toy, twins

from pymoo_mmode_aid import IGDX
from pymoo_mmode_aid.plus.knowledge import Log, connect
from pymoo_mmode_aid.plus.knowledge._balance import dimension
from pymoo_mmode_aid.plus.knowledge._placement import _Space, place


def along(rise):
    """The front is f1 + f2 = 1 wherever `rise` is 0."""
    return lambda X: np.column_stack([X[:, 0], 1 - X[:, 0]]) + rise(*X.T)[:, None]


LOW_HILL = Toy(along(lambda x, y: 50 * (np.abs(y) - 0.01) ** 2), xl=-1.0, xu=1.0)


def are_connected(problem, a, b, noise=0.0):
    bench = Bench(problem, noise=noise)
    return all(bench.finish(connect(bench.view, bench.view.frame, bench.node(a), bench.node(b), 1e-6)).links)


@pytest.mark.parametrize(
    ("problem", "a", "b", "connected"),
    [
        (Toy(twins), [1.1, 0], [1.9, 0], True),
        (Toy(twins), [1.5, 0], [-1.5, 0], False),
        (Toy(twins), [1.1, 0], [-1.9, 0], False),
        (Toy(twins, g=lambda X: 0.2 - np.abs(X[:, 0] - 1.5)), [1.1, 0], [1.9, 0], False),
        (Toy(lambda X: np.where(np.abs(X[:, :1] - 1.5) < 0.2, np.nan, twins(X))), [1.1, 0], [1.9, 0], False),
        (Toy(along(lambda x, y: 5 * (y - 4 * x * (1 - x)) ** 2), xl=0.0, xu=1.1), [0, 0], [0.5, 1], True),
        (LOW_HILL, [0.5, 0.01], [0.5, -0.01], False),
        (Toy(lambda X: ((X**2).sum(axis=1) - 4) ** 2, n_obj=1), [2, 0], [1.6, 1.2], True),
        (Toy(lambda X: np.sin(np.pi * X[:, 0]) ** 2 + X[:, 1] ** 2, n_obj=1), [-2, 0], [2, 0], False),
    ],
    ids=["straight", "twins", "far twins", "cut", "failing", "bent", "low hill", "ring", "even optima"],
)  # fmt: skip
def test_the_connection_test(problem, a, b, connected):
    assert are_connected(problem, a, b) is connected
    assert are_connected(problem, b, a) is connected


def test_a_hill_within_the_noise_parts_nothing():
    assert are_connected(LOW_HILL, [0.5, 0.01], [0.5, -0.01], noise=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_families_are_the_components_of_the_tests_that_hold(seed):
    rng, bench, n = np.random.default_rng(seed), Bench(Toy()), 12
    graph, links = bench.known.graph, np.zeros((n, n), dtype=bool)
    for x in rng.uniform(-3, 3, (n, 2)):
        graph.add(bench.node(x))
    for _ in range(80):
        (i, j), connected = rng.choice(n, 2, replace=False).tolist(), bool(rng.random() < 0.3)
        graph.record(i, j, connected)
        links[i, j] = links[j, i] = connected
        labels = connected_components(links)[1]
        assert_array_equal(graph.family[:, None] == graph.family, labels[:, None] == labels)


def test_the_log_is_bounded_and_keeps_the_wanted_the_recent_and_the_remote():
    bench, rng = Bench(Toy()), np.random.default_rng(0)
    log = bench.known.log = Log(bench.space, 40)
    bench.evaluate(np.array([[0.0, 0.0], [0.5, 0.5]]))
    for _ in range(50):
        last = bench.evaluate(rng.normal(0.5, 0.01, (10, 2)))
        if log.is_full:
            log.forget([np.array([1])])
        assert len(log) <= 91
    assert log.n_told == 502
    assert log.holds(np.array([0, 1, *last.numbers])).all()
    assert_allclose(log["F"], twins(log["X"]))
    distances = np.linalg.norm(log["U"] - 0.49, axis=1)
    assert set(log.nearby(np.full(2, 0.49), 5).numbers) == set(log["numbers"][distances.argsort()[:5]])


@pytest.mark.parametrize("n_obj", [1, 2, 3])
def test_the_gap_to_the_front_matches_its_definition(n_obj):
    rng = np.random.default_rng(n_obj)
    bench = Bench(Toy(lambda X: X[:, :n_obj], n_var=3, n_obj=n_obj, xl=0.0, xu=1.0))
    bench.evaluate(rng.dirichlet(np.ones(3), 60))
    standing, S = bench.known.judged(), rng.uniform(-0.2, 1.5, (100, n_obj))
    assert_allclose(standing.gaps(S), [max(0, *(min(s - g) for g in standing.front)) for s in S], atol=1e-12)


@pytest.mark.parametrize(("n_others", "leaves"), [(40, True), (4, False)])
def test_a_design_that_wins_by_a_hair_leaves_a_front_of_many(n_others, leaves):
    bench, t = Bench(Toy(lambda X: X, xl=-1.0, xu=5.0)), np.linspace(0, 1, n_others)
    bench.evaluate(bench.space.to_unit(np.vstack([[-1e-6, 5], np.column_stack([t, 1 - t])])))
    standing = bench.known.judged()
    assert len(standing.front) == n_others + (not leaves)
    assert_allclose(standing.frame.high, [1, 1 if leaves else 5], atol=1e-5)


@pytest.mark.parametrize("n_dim", [1, 2, 4])
def test_dimension_of_a_flat_set(n_dim):
    rng = np.random.default_rng(n_dim)
    points = rng.random((800, n_dim)) @ np.eye(n_dim, 6)
    assert dimension(np.sort(oracle.distances(points), axis=1)[:, :15]) == pytest.approx(n_dim, rel=0.2)


def test_the_gain_of_a_swap_is_the_fall_in_cost():
    points, chosen = np.random.default_rng(0).random((16, 2)), np.arange(4)
    space = _Space(points, 4, evenness=1.0)
    space.assign(chosen)
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    swapped = [np.where(chosen == 2, point, chosen) for point in range(16)]
    expected = [space.cost - space.weight @ distance[:, after].min(axis=1) for after in swapped]
    assert_allclose(space.gain(np.full(16, 2)), expected, atol=1e-12)


def test_placement_on_a_line_is_nearly_even():
    t = np.random.default_rng(0).random((400, 1))
    chosen = place(t, np.column_stack([t, 1 - t]), 20, 12, 0.3)
    assert len(set(chosen)) == 20
    assert IGDX(np.linspace(0, 1, 1000)[:, None])(t[chosen]) < 1.15 / (4 * 20)
