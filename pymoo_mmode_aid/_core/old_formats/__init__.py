"""Readers of the checkpoints of earlier releases: formats 1 to 3, of versions 0.1 to 0.3."""

from typing import Any

from ..generation import Generation
from . import _format_1, _format_2


def upgrade(algorithm: Any, number: int) -> None:
    """Bring an algorithm that holds the state of an earlier format up to date, in place."""
    if number < 3:
        {1: _format_1.upgrade, 2: _format_2.upgrade}[number](algorithm)
    algorithm._generation = Generation()
