"""The rivals' vectorised steps against their definitions, written out as plain loops."""

import math

import numpy as np
import oracle
import pytest

from pymoo_mmode_aid import diversity
from pymoo_mmode_aid._core.points import Points, new_population
from pymoo_mmode_aid.rivals import _cmmo, _distances, _dn_nsga2, _fronts, _genetic, _hrea, _mmea_wi, _ring_pso


@pytest.fixture(params=[(kind, m) for kind in ("cloud", "front", "copies", "grid") for m in (2, 3)], ids=str)
def sample(request):
    """40 designs: in many fronts, mostly in one, with copies, or with many equal values."""
    kind, n_obj = request.param
    rng = np.random.default_rng(n_obj)
    X, F = rng.random((40, 3)), rng.random((40, n_obj))
    if kind in ("front", "copies"):
        F[:34] /= 2 * F[:34].sum(axis=1, keepdims=True)
    if kind == "copies":
        rows = rng.integers(40, size=40)
        X, F = X[rows], F[rows]
    if kind == "grid":
        X, F = np.floor(5 * X), np.floor(5 * F)
    return X, F


def as_points(X, F):
    return Points(new_population(X), X, F, np.zeros(len(X)))


def k_sum(points, k):
    return np.sort(oracle.distances(points), axis=1)[:, :k].sum(axis=1)


def side(X):
    return np.prod(np.ptp(X, axis=0)) ** (1 / X.shape[1])


def gaps(front, lowest, highest, flat):
    total = np.zeros(len(front))
    for column in front.T:
        order = sorted(range(len(front)), key=column.__getitem__)
        for place, member in enumerate(order):
            if place in (0, len(order) - 1):
                total[member] += highest if place else lowest
            elif np.ptp(column) == 0:
                total[member] += flat
            else:
                total[member] += (column[order[place + 1]] - column[order[place - 1]]) / np.ptp(column)
    return total


def scd(X, F):
    in_x, in_f = gaps(X, 1, 0, 1), gaps(F, 1, 0, 1)
    mean_x, mean_f = sum(in_x) / len(X), sum(in_f) / len(X)
    return np.array(
        [max(x, f) if x > mean_x or f > mean_f else min(x, f) for x, f in zip(in_x, in_f, strict=True)]
    )


def aid_keys(X, F):
    """Sort keys for falling AID, then falling distance to the nearest design."""
    nearest = oracle.distances(X).min(axis=1)
    return [
        (-float(f"{d:.8g}"), -float(f"{e:.8g}")) for d, e in zip(diversity.aid(X, F), nearest, strict=True)
    ]


def front_order(X, F, keys):
    rank, order = oracle.ranks(F), []
    for level in range(rank.max() + 1):
        front = np.flatnonzero(rank == level)
        order += [member for _, member in sorted(zip(keys(X[front], F[front]), front, strict=True))]
    return order


def thin(distance, n_keep, key):
    kept = list(range(len(distance)))
    while len(kept) > n_keep:
        kept.remove(min(kept, key=lambda i: key(sorted(distance[i, kept]))))
    return kept


@pytest.mark.parametrize(("n", "parts", "expected"), [(105, 2, 53), (105, 10, 11), (104, 10, 10), (4, 10, 2)])
def test_pool_sizes_round_halves_up(n, parts, expected):
    assert _genetic.share(n, parts) == expected


def test_tournament_compares_keys_in_order():
    keys = np.random.default_rng(0).integers(3, size=(3, 30))
    duels = np.random.default_rng(1).integers(30, size=(2, 500)).T
    expected = [min(duel, key=lambda i: tuple(keys[:, i])) for duel in duels]
    assert _genetic.tournament(list(keys), 500, np.random.default_rng(1)).tolist() == expected


def test_crossover_spread_has_the_sbx_distribution():
    pool = np.repeat([[1.0], [-1.0]], 100_000, axis=0)
    beta, mirrored = np.split(_genetic.crossover(pool, np.random.default_rng(0))[:, 0], 2)
    assert np.allclose(beta, -mirrored)
    assert [np.mean(beta == 1), np.mean(beta < 0)] == pytest.approx([0.5, 0.25], abs=0.01)
    expected = [0.2 ** (1 / 21), 1, 0.2 ** (-1 / 21)]
    assert np.quantile(abs(beta[beta != 1]), [0.1, 0.5, 0.9]) == pytest.approx(expected, abs=0.002)


def test_thinning_equals_rescanning(sample):
    distance = oracle.distances(sample[0])
    for n_keep in (1, 15, 39):
        fast = _distances.thin_lexicographically(distance, n_keep)
        assert np.flatnonzero(fast).tolist() == thin(distance, n_keep, tuple)
        fast = _distances.thin_by_two_nearest(distance, n_keep)
        assert np.flatnonzero(fast).tolist() == thin(distance, n_keep, lambda row: row[0] + row[1])


def test_measures_within_many_fronts(sample):
    X, F = sample
    label = np.r_[np.random.default_rng(0).choice([0, 2, 7], 37), 4, 5, 5]
    values = np.hstack([X, F]).T
    crowding = _fronts.crowding_distance(X.T, label)
    special = _fronts.special_crowding(values, _fronts.value_codes(values), 3, label)
    aid = _fronts.aid_in_fronts(values, 3, label)[0]
    for front in (label == value for value in set(label)):
        assert crowding[front] == pytest.approx(gaps(X[front], np.inf, np.inf, 0))
        assert special[front] == pytest.approx(scd(X[front], F[front]))
        assert aid[front] == pytest.approx(diversity.aid(X[front], F[front]), rel=1e-8)


@pytest.mark.parametrize("aid", [False, True])
def test_dn_nsga2_survival_and_mating(sample, aid):
    X, F = sample
    kept, standing = _dn_nsga2.survive(X, F, 25, aid=aid)
    order = front_order(X, F, aid_keys if aid else lambda X, F: -gaps(X, np.inf, np.inf, 0))
    assert kept.tolist() == sorted(order[:25])

    by_merit = front_order(X, F, lambda X, F: -gaps(F, np.inf, np.inf, 0))
    draws = np.random.default_rng(0).integers(25, size=(50, 13))
    expected = []
    for candidate, *others in kept[draws]:
        opponent = min(others, key=lambda other: ((X[other] - X[candidate]) ** 2).sum())
        expected.append(min(candidate, opponent, key=by_merit.index))
    assert kept[_dn_nsga2.neighbour_tournament(X[kept], standing, draws)].tolist() == expected


@pytest.mark.parametrize("squeeze", [1, 0.02])
def test_mmea_wi_survival(sample, squeeze):
    X, F = sample
    X = np.vstack([X[:2], squeeze * X[2:]])  # a tight cluster, in which the weights matter
    n, f = len(X), (F - F.min(axis=0)) / np.ptp(F, axis=0)
    indicator = np.array([[max(a - b) for b in f] for a in f])
    c = abs(indicator).max(axis=0)
    phi = [-sum(math.exp(-indicator[i, j] / (0.05 * c[j])) for i in range(n) if i != j) for j in range(n)]
    sigma = math.exp(-0.3) * side(X) / n
    w = np.array([[math.exp(-(math.dist(a, b) ** 2) / (2 * sigma**2)) for b in X] for a in X])
    w /= sigma * math.sqrt(2 * math.pi)
    score, kept = w.sum(axis=1) * (w @ phi), list(range(n))
    while len(kept) > 25:
        worst = min(kept, key=score.__getitem__)
        kept.remove(worst)
        score += np.exp(-indicator[worst] / (0.05 * c[worst]))
    assert sorted(F[_mmea_wi.survive(X, F, 25, 0.3)].tolist()) == sorted(F[kept].tolist())


def test_mmea_wi_archive(sample):
    X, F = sample
    in_x, in_f = k_sum(X, 5), k_sum(F, 5)
    sparsity, kept = in_x / in_x.mean() + in_f / in_f.mean(), list(range(40))
    assert _mmea_wi.thin_by_sparsity(X, F, 40)[1] == pytest.approx(sparsity)
    while len(kept) > 25:
        kept.remove(min(kept, key=sparsity.__getitem__))
        sparsity = in_x
    fast, carried = _mmea_wi.thin_by_sparsity(X, F, 25)
    assert fast.tolist() == kept
    assert carried == pytest.approx(in_x[kept])


def test_mmea_wi_archive_recomputes_aid(sample):
    X, F = sample
    kept = list(range(40))
    while len(kept) > 8:
        keys = aid_keys(X[kept], F[kept])
        del kept[keys.index(max(keys))]
    fast, carried = _mmea_wi.thin_by_aid(X, F, 8)
    assert fast.tolist() == kept
    assert carried == pytest.approx(diversity.aid(X[kept], F[kept]))


@pytest.mark.parametrize("aid", [False, True])
@pytest.mark.parametrize(("width", "n_keep"), [(6, 5), (30, 15)])
def test_ring_pso_orders_padded_lists(sample, aid, width, n_keep):
    X, F = sample
    rng, keys = np.random.default_rng(0), aid_keys if aid else lambda X, F: -scd(X, F)
    lists = rng.integers(40, size=(12, width))
    lists[:, 1:][rng.random((12, width - 1)) < np.linspace(0, 1, 12)[:, None]] = -1
    sorter = _ring_pso.ListSorter(X, F, aid=aid)
    for padded, best in zip(lists, sorter.best(lists, n_keep), strict=True):
        rows = padded[padded >= 0]
        expected = rows[front_order(X[rows], F[rows], keys)].tolist()
        assert best.tolist() == (expected + [-1] * n_keep)[:n_keep]

    joined = lists[lists >= 0]
    rows = np.unique(joined) if aid else joined
    rows = rows[oracle.nondominated(F[rows])]
    assert sorter.first_front(joined).tolist() == rows[front_order(X[rows], F[rows], keys)].tolist()


def relaxed_fitness(F, epsilon):
    beats = np.zeros((len(F), len(F)), dtype=int)
    for j in range(len(F)):
        for i in range(j):
            delta = F[j] - F[i]
            beats[i, j] = min(delta) >= epsilon and max(delta) > epsilon
            beats[j, i] = max(delta) <= epsilon and min(delta) < epsilon
    return beats.sum(axis=1) @ beats


@pytest.mark.parametrize("epsilon", [None, 0, 0.01, 1, -0.2])
def test_cmmo_selection(sample, epsilon):
    X, F = sample
    d_x, d_f = oracle.distances(X), oracle.distances(F)
    in_x, in_f = (1 / (2 + np.sort(d, axis=1)[:, 5]) for d in (d_x, d_f))
    if epsilon is None:
        selected = _cmmo.select_main(as_points(X, F), 15)
        keys, distance = [in_x, in_f, oracle.raw_fitness(F) + in_f + in_x], d_f + d_x
    else:
        selected = _cmmo.select_helper(as_points(X, F), 15, epsilon)
        keys, distance = [in_x, relaxed_fitness(F, epsilon) + in_x], d_x
    kept = np.flatnonzero(keys[-1] < 1)
    kept = kept[thin(distance[np.ix_(kept, kept)], 15, tuple)] if len(kept) > 15 else range(40)
    kept = sorted(kept, key=keys[-1].__getitem__)[:15]
    assert np.array_equal(selected.points.X, X[kept])
    assert np.allclose(selected.keys, np.array(keys)[:, kept])


@pytest.mark.parametrize(
    ("epsilon", "progress", "expected"),
    [(2, 0.19, 0), (0, 0.2, 1), (2, 0.5, 1.8), (0.11, 0.5, 2.5), (2, 0.8, 2)],
)
def test_cmmo_schedule(epsilon, progress, expected):
    assert _cmmo.next_epsilon(epsilon, 5, progress) == pytest.approx(expected)


def test_hrea_harmonic_distance():
    X = np.array([[0.0, 7], [0, 7], [5, 7], [20, 7]])
    assert _hrea.harmonic_distance(X) == pytest.approx([0, 0, 3 / (4 + 4 + 4 / 3), 3 / (1 + 1 + 4 / 3)])


def test_hrea_survival(sample):
    X, F = sample[0][:, :2], sample[1]
    share, sparsity = [], k_sum(X, 2)
    for i in range(40):
        near = [j for j in range(40) if math.dist(X[i], X[j]) < 0.2 * side(X)]
        share.append(np.mean([all(F[j] <= F[i]) and (any(F[j] < F[i]) or j < i) for j in near]))
    assert _hrea.survive(X, F, 30).tolist() == sorted(range(40), key=lambda i: (share[i], -sparsity[i]))[:30]


@pytest.mark.parametrize("tolerance", [0, 0.3, 0.8, 1])
def test_hrea_archive(sample, tolerance):
    X, F = sample
    first = np.flatnonzero(oracle.nondominated(F)).tolist()
    accepted, waiting = list(first), [i for i in range(40) if i not in first]
    while waiting := [i for i in waiting if all(math.dist(X[i], X[j]) >= 0.2 * side(X) for j in accepted)]:
        layer = np.array(waiting)[oracle.nondominated(F[waiting])]
        good = oracle.nondominated(np.vstack([F[layer] * (1 - tolerance), F[first]]))[: len(layer)]
        accepted += layer[good].tolist()
        if not good.all():
            break
    assert _hrea.accept_layers(X, F, np.ones(40, dtype=bool), tolerance).tolist() == accepted


@pytest.mark.parametrize("n_keep", [5, 20, 35])
def test_hrea_spares_small_fronts(sample, n_keep):
    X, F = sample
    rank = oracle.ranks(F).tolist()
    quota = math.ceil(n_keep / len(set(rank)))
    weight = {i: 1 + quota - rank.count(rank[i]) for i in range(40) if rank.count(rank[i]) < quota}
    pool = [i for i in range(40) if i not in weight]
    weight |= {
        pool[i]: 1 for i in thin(oracle.distances(X[pool]), n_keep - len(weight), lambda d: d[0] + d[1])
    }
    assert dict(zip(*_hrea.balance(X, F, n_keep), strict=True)) == weight
