"""How many restarts it takes to rule out a family that the run has not met."""

import math

RISK = 0.05
# Fewer restarts could miss a family that attracts 15 % of them, more often than the risk allows.
_LEAST = math.ceil(math.log(RISK) / math.log(0.85))


def restarts_needed(k: int) -> int:
    """Return how many restarts must meet only `k` families for one more of like size to be unlikely.

    After n of them, the likelihood of k + 1 families over that of k is (k + 1) (k / (k + 1))ⁿ.
    """
    return max(math.ceil(math.log(RISK / (k + 1)) / math.log(k / (k + 1))), _LEAST)
