"""The labels under which a journal knows the options of a choice. None depends on an option's position."""

import re
import secrets
from collections import Counter
from typing import Any

import numpy as np

from ._fingerprint import digest, fingerprint

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_PASSING = f" (unnamed {secrets.token_hex(3)}-"  # no later process has this in a label
# By id, each option and the digest of what it held when it was first seen. A model may write to it later.
_contents: dict[int, tuple[Any, str]] = {}


def labels_of(options: np.ndarray) -> list[Any]:
    """Return distinct JSON values for the options: their text or, where that is the same, what they hold.

    Options that are alike in that too get labels that hold only in this process.
    """
    labels = [_text(option) for option in options]
    for i in _alike(labels):
        labels[i] = f"{labels[i]} ({_content(options[i])})"
    for i in _alike(labels):
        labels[i] = f"{_text(options[i])}{_PASSING}{id(options[i]):x})"
    return labels


def are_passing(labels: list[Any]) -> bool:
    """Return whether some of these labels hold only in this process."""
    return any(_PASSING in str(label) for label in labels)


def numbered(options: np.ndarray) -> list[str]:
    """Return the labels that formats 1 and 2 gave to options of which some had the same text."""
    return [f"{_text(option)} #{place + 1}" for place, option in enumerate(options)]


def are_numbered(labels: list[Any]) -> bool:
    """Return whether these labels are such."""
    return len(labels) > 1 and all(str(label).endswith(f" #{i + 1}") for i, label in enumerate(labels))


def _alike(labels: list[Any]) -> list[int]:
    counts = Counter(map(repr, labels))
    return [i for i, label in enumerate(labels) if counts[repr(label)] > 1]


def _content(option: Any) -> str:
    if id(option) not in _contents:
        texts = fingerprint({"option": option}, with_classes=False)
        _contents[id(option)] = option, digest(repr(sorted(texts.items())))
    return _contents[id(option)][1]


def _text(option: Any) -> Any:
    """Return a number, text or None that stands for `option` in every process."""
    if isinstance(option, np.generic):
        option = option.item()
    if option is None or type(option) in (bool, int, float, str):
        return option
    if isinstance(option, set | frozenset):
        option = sorted(option, key=repr)
    return getattr(option, "__name__", None) or _ADDRESS.sub("", str(option))
