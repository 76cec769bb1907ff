"""Gathering batches of any size into generations, which terminations, callbacks and the display see."""

from pymoo.core.population import Population


class Generation:
    """The batches that were told since the last generation ended."""

    def __init__(self) -> None:
        self._batches: list[Population] = []
        self._n_due = 0

    def add(self, told: Population | None, n_told: int, size: int) -> bool:
        """Add a batch, and return whether it ends a generation: the first does, and every `size` results."""
        if told is not None:
            self._batches.append(told)
        if size and n_told < self._n_due:
            return False
        self._n_due = (n_told // size + 1) * size if size else 0
        return True

    def close(self) -> Population | None:
        """Return all its individuals, and begin the next."""
        batches, self._batches = self._batches, []
        if len(batches) > 1:
            return Population([member for batch in batches for member in batch.tolist()])
        return batches[0] if batches else None
