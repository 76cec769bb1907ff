"""Whether a run has probably found every family, judged by where its independent searches ended."""

from ._designs import Designs
from ._partition import Partition


def judge(designs: Designs, found: Partition) -> tuple[bool | None, str]:
    """Return the verdict, and a sentence with its evidence and what to do next."""
    return None, (
        "Whether other families exist is not known: the designs come with no record of independent "
        "searches, which a run of MMODEAIDPlus keeps."
    )
