"""Readers of the checkpoints of earlier releases: format 1 (version 0.1) and format 2 (version 0.2)."""

from typing import Any

from . import _format_1, _format_2


def upgrade(algorithm: Any, number: int) -> None:
    """Bring an algorithm that holds the state of an earlier format up to date, in place."""
    {1: _format_1.upgrade, 2: _format_2.upgrade}[number](algorithm)
