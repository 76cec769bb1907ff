"""Whether a run has probably found every family, judged by where its restarts ended."""

import math
from collections import Counter

import numpy as np

from ..plus.knowledge import RISK, restarts_needed
from .designs import Designs
from .families import Families
from .from_run import knows_families, tested_families
from .pool import NO_FAMILY
from .printing import counted, listed

_MOST_GROWTH = 5
_MOST_RUNNERS_UP = 3
_UNKNOWN = "Whether other families exist is not known"


def judge(found: Families) -> tuple[bool | None, str]:
    """Return the verdict, and sentences with its evidence, what to do next, and the runners-up."""
    designs = found.designs
    if designs.is_table:
        return None, f"{_UNKNOWN}: a table shows only the designs that were tried."
    if designs.evidence is None:
        return None, f"{_UNKNOWN}: there is no record of MMODEAIDPlus's restarts, which would tell."
    if designs.evidence.family is None:
        return None, f"{_UNKNOWN}: an older version made this result. Extend its run for a verdict."
    complete, sentence = _verdict(designs, found)
    return complete, sentence + _runners_up(designs)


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

    held = set(tested_families(designs).tolist()) if knows_families(designs) else wanted
    unfinished = set(evidence.unfinished.tolist())
    if n_missing := len(wanted - held - unfinished):
        return False, (
            f"Incomplete: the result leaves out {n_missing:,} of the families that the run has found; "
            f"{enlarge if designs.is_full else advice}."
        )

    restarts = f"{counted(n, 'restart')} reached the front"
    n_rare, n_once = sum(ends[family] < 2 for family in wanted), list(ends.values()).count(1)
    reasons = []
    if found.untested:
        reasons.append("the run was still testing which pieces belong together")
    elif found.unfinished or unfinished:
        labels = f" {listed(map(str, found.unfinished))}" if found.unfinished else ""
        reasons.append(
            f"the run was still tracing famil{'y' if len(found.unfinished) == 1 else 'ies'}{labels}"
        )
    elif NO_FAMILY in held and (found.labels < 0).any():
        reasons.append("some good designs lie apart from all the families that the run has tested")
    if n < needed:
        reasons.append(f"{restarts}, and it takes {needed:,} to rule out one more family of like size")
    elif n_rare:
        reasons.append(f"{n_rare:,} of the {k:,} families drew one restart or none, so others may be as rare")
    elif n_once > RISK * ends.total():  # Good and Turing's chance that the next restart meets a new optimum
        reasons.append(
            f"{n_once:,} of {ends.total():,} restarts ended in an optimum, good or bad, that no other "
            "restart met, so more optima are left"
        )
    share = math.ceil(100 * (1 - RISK ** (1 / n)))
    if reasons:
        shown = f" The restarts do show that a missed family would attract under {share}% of them."
        return False, f"Possibly incomplete: {'; '.join([*reasons, advice])}.{shown * (share <= 50)}"
    each = f"each of the {k:,} families drew at least" if k > 1 else "the one family drew all"
    return True, (
        f"Probably complete: {restarts}, and {each} {min(ends[family] for family in wanted):,} of them. "
        f"A family that attracts under {share}% of such restarts could still have been missed."
    )


def _runners_up(designs: Designs) -> str:
    """Return a sentence on the families that come closest to the front without being in the result."""
    evidence = designs.evidence
    if not knows_families(designs):
        return ""
    rows = np.flatnonzero(
        (evidence.lag > 0) & (evidence.lag < 1) & ~np.isin(evidence.family, tested_families(designs))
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
