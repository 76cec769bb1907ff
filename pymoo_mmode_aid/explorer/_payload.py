"""Everything that the page knows, as data for JSON."""

import base64
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._files import csv_text
from ..subsets import Subsets, designs_of, likeness_of, summary_of
from ..variables import DesignSpace

# Plotly's names for the markers of the static plots, and their like in text.
_SYMBOLS = {
    "circle": "●",
    "square": "■",
    "triangle-up": "▲",
    "diamond": "◆",
    "triangle-down": "▼",
    "cross": "✚",
    "x": "✖",
}
_STRAY, _DOMINATED = -1, -2
_OUTSIDERS = {_STRAY: ("stray", "#555555"), _DOMINATED: ("dominated", "#B8BEC7")}


def payload(subsets: Subsets, frame: Any, tolerance: float, notes: Sequence[str]) -> dict[str, Any]:
    """Return the rows that may be offered, in the order that breaks ties, and what is said about them."""
    designs, likeness = designs_of(subsets), likeness_of(subsets)
    rows = likeness.order
    position = np.full(len(subsets.labels), -1)
    position[rows] = np.arange(len(rows))
    labels = np.where(likeness.dominated, _DOMINATED, subsets.labels)[rows]
    links = position[likeness.links[rows]]
    linked = np.flatnonzero((links != np.arange(len(rows))[:, None]).any(axis=1))
    headline, *remarks = summary_of(subsets)
    return {
        "headline": headline,
        "completeness": subsets.completeness,
        "notes": [*(remark for remark in remarks if remark != subsets.completeness), *notes],
        "tolerance": tolerance,
        "firstRow": int(position[subsets[0].row]),
        "labels": _packed(labels),
        "families": _families(subsets, labels),
        "index": _numeric("row", rows),
        "variables": _variables(subsets.variable_names, designs.space, designs.codes[rows], designs.discrete),
        "objectives": [
            _numeric(name, subsets.F[rows, i])
            | {"goal": "minimised" if designs.signs[i] > 0 else "maximised"}
            for i, name in enumerate(subsets.objective_names)
        ],
        "others": [] if frame is None else _others(frame.iloc[rows], frame, subsets),
        "likeness": {
            "scale": likeness.scale.tolist(),
            "points": _packed(likeness.points[rows]),
            "variant": _packed(likeness.variant[rows]),
            "linked": linked.tolist(),
            "links": links[linked].tolist(),
        },
    }


def _packed(values: np.ndarray) -> dict[str, str]:
    """Return numbers as bytes, which are exact, hold NaN, and take half the room of their digits."""
    small = values.dtype.kind in "iu" and np.abs(values).max() < 2**31
    kind, dtype = ("Int32Array", "<i4") if small else ("Float64Array", "<f8")
    return {"array": kind, "base64": base64.b64encode(values.astype(dtype).tobytes()).decode()}


def _numeric(name: str, values: np.ndarray) -> dict[str, Any]:
    return {"name": name, "csvName": csv_text(name), "values": _packed(values)}


def _levelled(name: str, positions: np.ndarray, options: Iterable[Any]) -> dict[str, Any]:
    levels = [(str(option), _is_number(option)) for option in options]
    return _numeric(name, positions.astype(int)) | {
        "levels": [text for text, _ in levels],
        "csvLevels": [text if is_number else csv_text(text) for text, is_number in levels],
    }


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number)


def _families(subsets: Subsets, labels: np.ndarray) -> list[dict[str, Any]]:
    from ..plotting import COLOURS  # which loads matplotlib, as importing the package must not

    families = []
    for label, size in zip(*(part.tolist() for part in np.unique(labels, return_counts=True)), strict=True):
        local = label >= 0 and subsets[label].local
        own = (f"{label}{' (local)' if local else ''}", COLOURS[label % len(COLOURS)])
        name, colour = _OUTSIDERS.get(label, own)
        symbol = list(_SYMBOLS)[max(label, 0) % len(_SYMBOLS)]
        look = {"colour": colour, "symbol": symbol, "glyph": _SYMBOLS[symbol]}
        families.append({"label": label, "name": name, "size": size, "local": local, **look})
    return sorted(families, key=lambda family: (family["label"] < 0, abs(family["label"])))


def _variables(
    names: Sequence[str], space: DesignSpace, codes: np.ndarray, discrete: np.ndarray
) -> list[dict[str, Any]]:
    columns = []
    for i, (name, shown) in enumerate(zip(names, _shown_ranges(space, codes).T, strict=True)):
        options = [False, True] if space.kinds[i] == "binary" else space.options[i]
        if options is not None:
            column = _levelled(name, codes[:, i], options)
        else:
            applies = codes[:, i] != space.absent[i]
            if not applies.all():  # the axis spans the numbers alone
                shown = np.sort(codes[applies, i])[[0, -1]] if applies.any() else np.zeros(2)
            column = _numeric(name, np.where(applies, codes[:, i], np.nan)) | {
                "range": shown.tolist(),
                "log": bool(space.logarithmic[i]),
            }
        columns.append(column | {"discrete": bool(discrete[i]), "periodic": bool(space.periodic[i])})
    return columns


def _shown_ranges(space: DesignSpace, codes: np.ndarray) -> np.ndarray:
    """Return the ends of each axis. All show a like share of their bounds, so that noise is not magnified."""
    U = space.to_unit(codes)
    low, high = U.min(axis=0), U.max(axis=0)
    width = min((high - low).max(), 1.0)
    start = np.clip((low + high - width) / 2, 0, 1 - width)
    ends = np.where(space.periodic, [space.xl, space.xu], space.from_unit(np.array([start, start + width])))
    return np.array([np.minimum(ends[0], codes.min(axis=0)), np.maximum(ends[1], codes.max(axis=0))])


def _others(part: Any, frame: Any, subsets: Subsets) -> list[dict[str, Any]]:
    """Return a table's own index and remaining columns, by which its owner knows the designs."""
    used = {*subsets.variable_names, *subsets.objective_names}
    series = [(str(name), column) for name, column in part.items() if str(name) not in used]
    if frame.index.name is not None or frame.index.tolist() != list(range(len(frame))):
        series.insert(0, (str(frame.index.name or "index"), part.index.to_flat_index().to_series()))
    columns = []
    for name, column in series:
        if column.dtype.kind == "f" or (column.dtype.kind in "iu" and column.abs().lt(2**53).all()):
            columns.append(_numeric(name, column.to_numpy(dtype=float, na_value=np.nan)))
        else:
            positions, options = column.astype(object).where(column.notna(), "").map(str).factorize()
            columns.append(_levelled(name, positions, options))
    return columns
