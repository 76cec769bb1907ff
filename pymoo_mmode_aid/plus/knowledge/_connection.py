"""The connection test: the one place that decides whether two designs are in the same family.

They are connected if no point between them is infeasible, or worse than the two lead one to expect. If the
straight way fails, its midpoint is moved to the nearest Pareto set, and both halves are tested.
"""

import numpy as np

from ...solvers import Context, Frame, Goal, Sample, Samples, Steps, blur, converge, moved
from ._graph import Node, Path, distance

_SAME_PLACE = 1e-6
MAX_HALVINGS, _LONG = 2, 0.25
# One probe for each such length of an edge, in the variables or in the scaled objectives.
_PROBE_SPACING, _MIN_PROBES, _MAX_PROBES = 0.1, 3, 7
_WIDE_PROBES = 5  # with many workers, since they also fill the family in without another round
_FRONT_BEND = 0.03  # of the length of a chord
_END_BEND = 0.4  # of its shorter side. Where a front ends upright, it sags by a quarter of that at any scale
# Shares of the edge: a corrected midpoint that is nearer to an end, or farther, has not halved it.
_SHORTEST_HALF, _LONGEST_HALF = 0.25, 0.85
_SAME_TRADE_OFF = 0.01
# If the correction is a small share of the edge, the family is only bent, and each half strays less from it:
# its hill shrinks with this power of its length, or faster.
_SMALL_BEND, _SHRINKAGE = 0.15, 1.6
_N_OTHER_VALUES = 8
_EFFORT = 0.15  # of a whole descent, for correcting a midpoint
_MIDDLE = 0.47  # not 0.5, where evenly spaced optima would have another


def connect(
    context: Context,
    frame: Frame,
    a: Node,
    b: Node,
    precision: float,
    *,
    must_halve: bool = False,
    n_halvings: int = MAX_HALVINGS,
    bend: np.ndarray | float = 0.0,
) -> Steps[Path]:
    """Return a path from `a` to `b`. They are in one family if all its links hold.

    `must_halve` asks for a node in the middle even of a straight edge. `bend` is the hill and the violation
    that the bend of a longer edge explains.
    """
    space, parted = context.space, Path([a, b], [False], [])
    if (a.sample.u != b.sample.u)[space.discrete].any() and (yield from _matters(context, frame, a, b)):
        return parted
    way = space.difference(b.sample.u, a.sample.u)[context.free]
    if (length := float(np.sqrt(way @ way))) < _SAME_PLACE:
        return Path([a, b], [True], [])

    ends = frame(np.array([a.sample.F, b.sample.F]))
    rise, margin = ends[1] - ends[0], float(frame.length(a.error + b.error)) / 3 + 4 * blur(context, frame)
    margin = max(margin, precision)  # the ends may be finer than a corrected midpoint will be
    # One that dominates the other can only be the bottom of a basin in which the other has not converged.
    is_slope = rise.min() > margin or rise.max() < -margin
    span = 0.0 if is_slope else float(np.sqrt(rise @ rise))
    n_probes = int(np.clip(max(length, span) / _PROBE_SPACING + 2, _MIN_PROBES, _MAX_PROBES))
    n_probes = max(n_probes, _WIDE_PROBES) if context.is_wide and span > _SAME_TRADE_OFF else n_probes
    n_probes = _MAX_PROBES if np.any(bend) else n_probes  # a few could all be that low by chance
    # Regular steps could fall in with a row of evenly spaced valleys.
    others = np.delete(np.arange(n_probes), n_probes // 2)
    shares = np.append(_MIDDLE, (others + context.rng.uniform(0.2, 0.8, n_probes - 1)) / n_probes)
    if is_slope:  # the rim of the worse one's own basin would be close to it
        shares[1:] = np.abs((rise[0] > 0) - np.geomspace(0.02, 0.25, n_probes - 1))
    usual = np.array([margin + (0.0 if is_slope else _sag(rise)), 0.0])

    U = moved(context, a.sample.u, shares[:, None] * way)
    most = usual + bend * (4 * shares * (1 - shares))[:, None]  # a bend strays least near the ends
    probes = yield U[: 1 if context.uses_models else None]  # the middle often decides, at the cost of a round
    if len(probes) < n_probes and (_hills(frame, ends, probes, shares[:1], is_slope) <= most[0]).all():
        probes = Samples.join([probes, (yield U[1:])])
    if (probes.numbers < 0).any():  # a result that never came is no wall
        return Path([a, b], [None], [])
    was_repaired = np.abs(space.difference(probes.U, U[: len(probes)])).max() > _SAME_PLACE
    if was_repaired and (yield from _jumps(context, a, way)):
        return parted
    hills = _hills(frame, ends, probes, shares[: len(probes)], is_slope)
    straight = Path([a, b], [bool((hills <= most[: len(hills)]).all())], [])
    if (hills <= usual).all() and not is_slope:
        straight.fills.extend(
            zip(probes.numbers.tolist(), offset(length, span, shares).tolist(), strict=True)
        )
    if is_slope or not n_halvings or (straight.links[0] and not must_halve):
        return straight

    def has_slid(sample: Sample) -> bool:
        ways = space.difference(np.array([a.sample.u, b.sample.u]), sample.u)[:, context.free]
        shorter, longer = np.sort(np.sqrt((ways * ways).sum(axis=1))) / length
        # Between different trade-offs a family can wind far from its chord.
        return bool(shorter < _SHORTEST_HALF or (longer > _LONGEST_HALF and span < _SAME_TRADE_OFF))

    start = probes.at(0) if probes.CV[0] < np.inf else moved(context, a.sample.u, way[None] / 1.9)[0]
    goal = Goal(frame, ends[0] + _MIDDLE * rise, precision, has_slid, _EFFORT)
    end = yield from converge(context, goal, start, length / 4, a.shape)
    level = usual[0] + 3 * end.error
    if end.best.CV > 0 or has_slid(end.best) or (frame(end.best.F) > ends.max(axis=0) + level).any():
        return straight
    # Only the move across the edge is a bend. Along a flat valley a solver can drift any way.
    halves = distance(space, np.array([a.sample.u, b.sample.u]), end.best.u) / length
    is_bent = (halves.sum() ** 2 - 1) / 4 < _SMALL_BEND**2 and np.isfinite(hills[0]).all()
    # A middle that stays behind the chord is a bend of the front itself only if nothing is ahead of it.
    is_level = _hills(frame, ends, Samples.of(end.best), shares[:1], False)[0, 0] <= level
    is_bent &= is_level or (span > _SAME_TRADE_OFF and context.gap(end.best.F, True) <= margin)
    bend = np.where(is_bent & (hills[0] > usual), hills[0], 0.0) * halves[:, None] ** _SHRINKAGE
    # A long arc of a flat valley takes more halvings, and a level middle is reason to go on.
    middle, n_halvings = Node.at(end, frame), n_halvings - (not is_level or is_bent or length < _LONG)
    first = yield from connect(context, frame, a, middle, precision, n_halvings=n_halvings, bend=bend[0])
    second = yield from connect(context, frame, middle, b, precision, n_halvings=n_halvings, bend=bend[1])
    return first.then(second)


def offset(length: np.ndarray | float, span: np.ndarray | float, shares: np.ndarray) -> np.ndarray:
    """Return how far off a family a point may be, on a chord of this `length` and `span` along the front."""
    return 4 * shares * (1 - shares) * length * np.minimum(1 / 4, span / 2)


def is_expected(a: np.ndarray, b: np.ndarray, S: np.ndarray, margin: np.ndarray) -> np.ndarray:
    """Mask the scaled values `S` that are no worse than `a` and `b` around them lead one to expect."""
    return _behind(a, b, S) <= margin + _sag(b - a)


def _sag(rise: np.ndarray) -> np.ndarray:
    """Return how far a front may sag behind a chord. A steep or flat chord leaves it little room."""
    loss, gain = rise.max(axis=-1).clip(0), -rise.min(axis=-1).clip(max=0)
    return np.minimum(_FRONT_BEND * np.hypot(loss, gain), _END_BEND * np.minimum(loss, gain))


def _behind(a: np.ndarray, b: np.ndarray, S: np.ndarray) -> np.ndarray:
    """Return how far each row is behind the point with its trade-off on the chord from `a` to `b`."""
    if S.shape[1] == 1:
        return (S - np.maximum(a, b))[:, 0]
    along = b - a
    level = along - along.mean(axis=-1, keepdims=True)
    shares = (((S - a) * level).sum(axis=-1) / ((level * level).sum(axis=-1) + 1e-100)).clip(0, 1)
    return (S - a - shares[:, None] * along).mean(axis=1)


def _hills(frame: Frame, ends: np.ndarray, probes: Samples, shares: np.ndarray, is_slope: bool) -> np.ndarray:
    """Return how much worse than expected each probe is, and its violation."""
    S = frame(probes.F)
    if is_slope:
        worse = (S - ends[0] - shares[:, None] * (ends[1] - ends[0])).mean(axis=1)
    else:
        # The chord of a long edge can lie far behind the front, so the neighbouring probes count too.
        row = np.vstack([ends[:1], S[order := shares.argsort()], ends[1:]])
        between = np.empty(len(S))
        between[order] = _behind(row[:-2], row[2:], row[1:-1])
        worse = np.maximum(_behind(ends[0], ends[1], S), between)
    return np.array([np.where(np.isnan(worse), np.inf, worse), probes.CV]).T


def _matters(context: Context, frame: Frame, a: Node, b: Node) -> Steps[bool]:
    """Return whether the discrete variables in which two designs differ change anything around them.

    Two values may be equally good among many that are not, so some others are tried too.
    """
    space, differ = context.space, (a.sample.u != b.sample.u) & context.space.discrete
    active = space.active(space.from_unit(np.array([a.sample.u, b.sample.u])))
    if not len(context.free) or (active[0] != active[1]).any():
        return True
    u = moved(context, a.sample.u, context.rng.normal(0, 0.1, (1, len(context.free))))
    others = space.to_unit(space.sample(_N_OTHER_VALUES, context.rng))
    differ = np.isin(space.owners, space.owners[differ])
    for U in np.where(differ, [a.sample.u, b.sample.u], u), np.where(differ, [a.sample.u, *others], u):
        told = yield U
        change = frame.length(np.abs(told.F - told.F[0])).max()
        is_alike = change <= 1e-12 + 4 * blur(context, frame)
        if not (is_alike and np.allclose(told.C, told.C[0], rtol=1e-9, atol=0)):
            return True
    return False


def _jumps(context: Context, a: Node, way: np.ndarray) -> Steps[bool]:
    """Return whether a repair undoes a short step along the way, as it does where it rounds a variable."""
    told = yield moved(context, a.sample.u, way[None] / 1000)
    return bool(((told.U[0] == a.sample.u)[context.free] & (np.abs(way) > _SAME_PLACE)).any())
