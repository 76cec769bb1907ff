"""Whether a run has probably found every family, judged by where its restarts ended."""

import math
from collections import Counter

import numpy as np

from .designs import Designs
from .families import Families
from .from_run import knows_families, tested_families
from .printing import counted, listed

_RISK = 0.05
# Fewer restarts could miss a family that attracts a tenth of them, more often than the risk allows.
_LEAST_RESTARTS = math.ceil(math.log(_RISK) / math.log(0.9))
_MOST_GROWTH = 5
_MOST_RUNNERS_UP = 3
_UNKNOWN = "Whether other families exist is not known"


def judge(found: Families) -> tuple[bool | None, str]:
    """Return the verdict, and sentences with its evidence, what to do next, and the runners-up."""
    designs = found.designs
    if designs.evidence is None:
        return None, f"{_UNKNOWN}: there is no record of MMODEAIDPlus's restarts, which would tell."
    if designs.evidence.family is None:
        return None, f"{_UNKNOWN}: an older version made this result. Extend its run for a verdict."
    complete, sentence = _verdict(designs, found)
    return complete, sentence + _runners_up(designs)


def restarts_needed(k: int) -> int:
    """Return how many restarts must meet only `k` families for one more of like size to be unlikely.

    After n of them, the likelihood of k + 1 families over that of k is (k + 1) (k / (k + 1))ⁿ.
    """
    return max(math.ceil(math.log(_RISK / (k + 1)) / math.log(k / (k + 1))), _LEAST_RESTARTS)


def _verdict(designs: Designs, found: Families) -> tuple[bool | None, str]:
    evidence, size, enlarge = designs.evidence, designs.space.size, "run again with a larger pop_size"
    if designs.is_full and size < math.inf:
        return False, f"Possibly incomplete: the result is full, and may leave out equal designs; {enlarge}."
    if evidence.n_told >= size:  # no discrete design is evaluated twice
        return True, f"Complete: the run has evaluated all {counted(int(size), 'design')} that there are."

    wanted = set(evidence.family[evidence.lag <= evidence.tolerance].tolist())
    ends = Counter(evidence.ends_basin.tolist())
    n, k = sum(ends[family] for family in wanted), max(len(wanted), 1)
    needed = restarts_needed(k)
    # Twice the restarts that are needed leave room for the families that they will find.
    growth = min(max(2, math.ceil(2 * needed / max(n, 1))), _MOST_GROWTH)
    advice = (
        f"extend the run to about {min(growth * max(designs.n_eval, evidence.n_told), size):,} evaluations"
    )
    if not n:
        return None, f"{_UNKNOWN}, as no restart has reached the front; {advice}."

    tested = tested_families(evidence, designs.codes) if knows_families(designs) else None
    held = wanted if tested is None else set(tested.tolist())
    placed = found.labels if tested is None else found.labels[tested >= 0]
    n_rare, n_once = sum(ends[family] < 2 for family in wanted), list(ends.values()).count(1)
    restarts = f"{counted(n, 'restart')} reached the front"
    unfinished = wanted.intersection(evidence.unfinished.tolist())
    tracing = "the run was still tracing its families, or testing which pieces belong together"
    if n_missing := len(wanted - held - unfinished):
        return False, (
            f"Incomplete: the result leaves out {n_missing:,} of the families that the run has found; "
            f"{enlarge if designs.is_full else advice}."
        )
    if unfinished and k > len(found.groups):  # some of its families are only pieces
        reason = tracing
    elif n < needed:
        reason = f"{restarts}, and it takes {needed:,} to rule out one more family of like size"
    elif n_rare:
        reason = (
            f"{n_rare:,} of the {k:,} families drew one restart or none, so others may be as hard to find"
        )
    elif n_once > _RISK * ends.total():  # Good and Turing's chance that the next restart meets a new optimum
        reason = (
            f"{n_once:,} of {ends.total():,} restarts ended in an optimum, good or bad, that no other "
            "restart met, so more optima are left"
        )
    elif unfinished:
        reason = tracing
    elif len(np.setdiff1d(found.labels, placed)):
        reason = "some good designs lie apart from all the families that the run has tested"
    else:
        share = math.ceil(100 * (1 - _RISK ** (1 / n)))
        each = f"each of the {k:,} families drew at least" if k > 1 else "the one family drew all"
        return True, (
            f"Probably complete: {restarts}, and {each} {min(ends[family] for family in wanted):,} of them. "
            f"A family that attracts under {share}% of such restarts could still have been missed."
        )
    return False, f"Possibly incomplete: {reason}; {advice}."


def _runners_up(designs: Designs) -> str:
    """Return a sentence on the families that come closest to the front without being in the result."""
    evidence = designs.evidence
    if not knows_families(designs):
        return ""
    rows = np.flatnonzero(
        (evidence.lag > 0)
        & (evidence.lag < 1)
        & ~np.isin(evidence.family, tested_families(evidence, designs.codes))
    )
    rows = rows[np.argsort(evidence.lag[rows], kind="stable")]
    rows = rows[np.sort(np.unique(evidence.family[rows], return_index=True)[1])]
    if not len(rows):
        return ""
    lags = evidence.lag[rows[:_MOST_RUNNERS_UP]]
    unit = 10.0 ** math.floor(math.log10(lags[-1]))
    shares = listed(f"{100 * lag:.2g}%" for lag in lags)
    scale = (
        "the front's range" if len(designs.signs) > 1 else "the range from the best value to a typical one"
    )
    subject = "one more family lags" if len(rows) == 1 else f"up to {len(rows):,} more families lag"
    subject += f", the best {len(lags)}" if len(rows) > len(lags) else ""
    call = f"find_subsets(res, tolerance={(lags[-1] // unit + 1) * unit:.2g})"
    return (
        f"\nRunners-up: {subject} by {shares} of {scale}. {call} shows {'them' if len(lags) > 1 else 'it'}."
    )
