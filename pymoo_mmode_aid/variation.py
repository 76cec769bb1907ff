"""Building blocks of mating, on arrays."""

import numpy as np

from .variables import DesignSpace


def differential(
    space: DesignSpace,
    base: np.ndarray,
    plus: np.ndarray,
    minus: np.ndarray,
    scale: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return the valid codes nearest to base + scale · (plus - minus), each kind by its own arithmetic.

    Where `plus` and `minus` differ in a choice or a bit, it is that of `plus` with probability `scale`.
    A variable that is idle in either has no difference, and one that `base` lacks is that of `plus`.
    """
    if space.is_plain:
        return np.clip(base + scale * (plus - minus), space.xl, space.xu)
    if space.has_conditions:
        has_plus = space.active(plus)
        base = np.where(space.active(base), base, plus)
        plus, minus = np.where(has_plus, plus, minus), np.where(has_plus & ~space.active(minus), plus, minus)
    step = scale * space.difference(space.to_unit(plus), space.to_unit(minus))
    # Rounding at random moves a level as far, on average, as a real.
    jitter = (rng.random(base.shape) - 0.5) * space.discrete / np.maximum(space.n_levels, 1)
    moved = np.where(step == 0, base, space.scaled(space.to_unit(base) + step + jitter))
    inherited = np.where((plus != minus) & (rng.random(base.shape) < scale), plus, base)
    trials = np.where(space.unordered, inherited, moved)
    for span, items in space.arrangements:
        trials[:, span] = items.shifted(base[:, span], plus[:, span], minus[:, span], scale, rng)
    return space.snap(trials)


def mutation(
    space: DesignSpace, X: np.ndarray, rng: np.random.Generator, *, eta: float = 20, rate: float | None = None
) -> np.ndarray:
    """Return the codes `X` after polynomial mutation, extended to every kind of variable.

    An angle has no bound to shy away from, a level moves by at least one, and a choice or a bit takes
    any other option. An order or a grouping counts as one variable, and makes one move. A variable that
    becomes active gets a random value.
    """
    if space.is_plain:
        return polynomial_mutation(X.clip(space.xl, space.xu), space.xl, space.xu, rng, eta=eta, rate=rate)
    rate = 1 / len(space.spans) if rate is None else rate
    U = np.where(space.periodic | space.unordered, 0.5, space.to_unit(X).clip(0, 1))
    step = (
        polynomial_mutation(U, np.zeros(space.n_var), (space.xu > space.xl) * 1.0, rng, eta=eta, rate=rate)
        - U
    )
    n_levels = np.maximum(space.n_levels, 1)
    levels = np.sign(step) * np.ceil(np.abs(step) * n_levels)
    levels[space.outside(X + np.sign(levels))] *= -1
    other = space.xl + (X - space.xl + 1 + np.floor(rng.random(X.shape) * (n_levels - 1))) % n_levels
    moved = np.where(space.discrete, X + levels, space.scaled(space.to_unit(X) + step))
    trials = np.where(step == 0, X, np.where(space.unordered, other, moved))
    for span, items in space.arrangements:
        valid = items.nearest(X[:, span])
        trials[:, span] = np.where(step[:, [span.start]] == 0, valid, items.mutated(valid, rng))
    return space.awakened(trials, space.active(X), rng) if space.has_conditions else space.snap(trials)


def polynomial_mutation(
    X: np.ndarray,
    xl: np.ndarray,
    xu: np.ndarray,
    rng: np.random.Generator,
    *,
    eta: float = 20,
    rate: float | None = None,
) -> np.ndarray:
    """Return a copy of `X`, which lies within the bounds, after Deb's bounded polynomial mutation.

    Each variable mutates with probability `rate`, by default 1 / n_var.
    """
    X = np.array(X, dtype=float)
    rate = 1 / X.shape[1] if rate is None else rate
    rows, columns = np.nonzero((rng.random(X.shape) < rate) & (xu > xl))
    x, low, high = X[rows, columns], xl[columns], xu[columns]
    u = rng.random(len(x))
    down = u < 0.5
    room = np.where(down, x - low, high - x) / (high - low)
    u = 2 * np.where(down, u, 1 - u)
    step = 1 - (u + (1 - u) * (1 - room) ** (eta + 1)) ** (1 / (eta + 1))
    X[rows, columns] = np.clip(x + np.where(down, -step, step) * (high - low), low, high)
    return X


def binomial_crossover(
    target: np.ndarray,
    donor: np.ndarray,
    rate: float | np.ndarray,
    rng: np.random.Generator,
    space: DesignSpace | None = None,
) -> np.ndarray:
    """Take each variable from `donor` with probability `rate`, and always at least one.

    Given the `space`, an order or a grouping is taken whole, and a variable that one parent lacks comes
    from the other.
    """
    n_variables = donor.shape[1] if space is None else len(space.spans)
    take = rng.random((len(donor), n_variables)) < rate
    take[np.arange(len(donor)), rng.integers(n_variables, size=len(donor))] = True
    if space is None or not (space.arrangements or space.has_conditions):
        return np.where(take, donor, target)
    take = space.active(donor) & (take[:, space.owners] | ~space.active(target))
    return space.snap(np.where(take, donor, target))


def draw_parents(pool: np.ndarray, n_trials: int, n_parents: int, rng: np.random.Generator) -> np.ndarray:
    """Return `n_parents` rows of `n_trials` members of `pool`, each member serving equally often.

    The parents of one trial differ, unless the pool is too small for that.
    """
    size = len(pool)
    rounds = []
    for _ in range(-(-n_trials // size)):
        # Distinct shifts of one permutation never meet, and each of them is a permutation too.
        shifts = np.resize(rng.permutation(size), n_parents)
        rounds.append(rng.permutation(pool)[(np.arange(size) + shifts[:, None]) % size])
    return np.concatenate(rounds, axis=1)[:, :n_trials]
