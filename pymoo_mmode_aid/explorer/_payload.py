"""Everything that the page knows, as data for JSON."""

import base64
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from .._decide.alternatives import Alternatives, captions_of, pool_with
from .._decide.limits import Limit
from .._decide.robustness import Robustness, statistics_of
from .._decide.shortlist import Shortlist, limits_of
from .._families.pool import Pool
from .._families.subsets import (
    Subsets,
    designs_of,
    families_of,
    family_title,
    likeness_of,
    noise_notes,
    positions_of,
    summary_of,
)
from .._files import csv_text
from ..dominance import nondominated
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
# An output with more different texts than this is a label, which is listed but cannot be limited.
_MAX_LEVELS = 30


def payload(
    subsets: Subsets, frame: Any, tolerance: float, notes: Sequence[str], given: Any = None
) -> dict[str, Any]:
    """Return the designs, and what is said about them. `given` is an answer to show, or its robustness.

    The rows that may be offered come first, in the order that breaks ties. The run's other designs follow.
    """
    designs, likeness = designs_of(subsets), likeness_of(subsets)
    options = given.options if isinstance(given, Robustness) else given
    pool, given_rows = pool_with(subsets, options)
    rows, n = likeness.order, len(likeness.order)
    position = np.full(len(subsets.labels), -1)
    position[rows] = np.arange(n)
    near = families_of(subsets).nearest(pool[n:])
    labels = np.append(
        np.where(likeness.dominated, _DOMINATED, subsets.labels)[rows], np.where(near < 0, _DOMINATED, near)
    )
    links = position[likeness.links[rows]]
    linked = np.flatnonzero((links != np.arange(n)[:, None]).any(axis=1))
    points, variant = positions_of(subsets, pool.codes)
    headline, *remarks = summary_of(subsets)
    noise, names = noise_notes(subsets), subsets.variable_names
    variables = _variables(names, designs.space, pool.codes, n, designs.discrete)
    objectives = [
        _numeric(name, pool.F[:, i] * sign) | {"goal": "minimised" if sign > 0 else "maximised"}
        for i, (name, sign) in enumerate(zip(subsets.objective_names, designs.signs, strict=True))
    ]
    outputs = [_output(name, values) for name, values in pool.outputs.items()]
    texts = [column for column in outputs if len(column.get("levels", ())) > _MAX_LEVELS]
    outputs = [column for column in outputs if len(column.get("levels", ())) <= _MAX_LEVELS]
    columns = [*objectives, *outputs, *variables]
    limits = [] if options is None else [_limit(limit, pool, columns) for limit in limits_of(options)]
    return {
        "headline": headline,
        "completeness": subsets.completeness,
        "noise": " ".join(noise),
        "notes": [*(remark for remark in remarks if remark not in (subsets.completeness, *noise)), *notes],
        "tolerance": tolerance,
        "firstRow": int(given_rows[0] if len(given_rows) else position[subsets[0].row]),
        "telling": names.index((subsets.differ_in or names)[0]),
        "nResult": n,
        "labels": _packed(labels),
        "placed": _packed(pool.labels >= 0),
        "unbeaten": _packed(nondominated(pool.F)),
        "families": _families(subsets, labels, n),
        "index": _numeric("row", np.where(pool.rows < 0, np.nan, pool.rows) if len(pool) > n else rows),
        "variables": variables,
        "objectives": objectives,
        "outputs": outputs,
        "others": texts
        + (_row_labels(subsets, pool) if frame is None else _others(frame.iloc[rows], frame, subsets)),
        "given": None if given is None else _given(given, options, given_rows, list(filter(None, limits))),
        "likeness": {
            "scale": likeness.scale.tolist(),
            "points": _packed(points),
            "variant": _packed(variant),
            "linked": linked.tolist(),
            "links": links[linked].tolist(),
        },
    }


def _given(given: Any, options: Alternatives, rows: np.ndarray, limits: list[Any]) -> dict[str, Any]:
    said, remarks = captions_of(options)
    statistics = []
    if isinstance(given, Robustness):
        objectives, outputs, shares = statistics_of(given)
        statistics = [_numeric(*column) for column in objectives + outputs]
        statistics += [_numeric(*column) | {"isShare": True} for column in shares]
        remarks = [*chain(*captions_of(given)), *remarks]
    return {
        "rows": rows.tolist(),
        "distances": _packed(np.array([item.distance for item in options], dtype=float)),
        "distanceName": "behind" if isinstance(options, Shortlist) else "off by",
        "said": said,
        "remarks": remarks,
        "statistics": statistics,
        "limits": limits,
    }


def _limit(limit: Limit, pool: Pool, columns: list[dict[str, Any]]) -> dict[str, Any] | None:
    """Return a limit in the page's terms. A column of numbers that is limited to a list becomes options."""
    names = [column["name"] for column in columns]
    if limit.quantity.name not in names:
        return None
    i = names.index(limit.quantity.name)
    column = columns[i]
    if "levels" not in column and (limit.allowed is None or "goal" in column):
        ends = (limit.low, limit.high) if limit.allowed is None else (min(limit.allowed), max(limit.allowed))
        return {"column": i, **{k: v for k, v in zip(("low", "high"), ends, strict=True) if np.isfinite(v)}}
    if "levels" not in column:
        options, positions = np.unique(limit.quantity.values(pool), return_inverse=True)
        column |= _levelled(column["name"], positions, options.tolist()) | {"log": False}
    levels = np.frombuffer(base64.b64decode(column["values"]["base64"]), dtype="<i4")
    return {"column": i, "allowed": np.unique(levels[limit.excess(pool) == 0]).tolist()}


def _packed(values: np.ndarray) -> dict[str, str]:
    """Return numbers as bytes, which are exact, hold NaN, and take half the room of their digits."""
    small = values.dtype.kind in "iu" and np.abs(values).max() < 2**31
    kind, dtype = ("Int32Array", "<i4") if small else ("Float64Array", "<f8")
    if values.dtype == bool:
        kind, dtype = "Uint8Array", "u1"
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


def _output(name: str, values: np.ndarray) -> dict[str, Any]:
    if values.dtype.kind in "iuf":
        return _numeric(name, np.where(np.isfinite(values), values, np.nan))
    texts = ["" if value is None or value != value else str(value) for value in values.tolist()]
    options, positions = np.unique(np.array(texts, dtype=object), return_inverse=True)
    return _levelled(name, positions, options) | {"isText": True}


def _families(subsets: Subsets, labels: np.ndarray, n_result: int) -> list[dict[str, Any]]:
    from ..plotting import COLOURS  # which loads matplotlib, as importing the package must not

    families, sizes = [], Counter(labels[:n_result].tolist())
    for label in np.unique(labels).tolist():
        local = label >= 0 and subsets[label].local
        name, colour = _OUTSIDERS.get(label) or (family_title(subsets, label), COLOURS[label % len(COLOURS)])
        symbol = list(_SYMBOLS)[max(label, 0) % len(_SYMBOLS)]
        look = {"colour": colour, "symbol": symbol, "glyph": _SYMBOLS[symbol]}
        words = {
            "name": name + ", local" * local,
            "csvTraits": csv_text(subsets.names[label]) if label >= 0 else "",
        }
        families.append({"label": label, "size": sizes[label], "local": local, **words, **look})
    return sorted(families, key=lambda family: (family["label"] < 0, abs(family["label"])))


def _variables(
    names: Sequence[str], space: DesignSpace, codes: np.ndarray, n_result: int, discrete: np.ndarray
) -> list[dict[str, Any]]:
    columns, values = [], list(space.columns(codes).values())
    for i, (name, shown) in enumerate(zip(names, _shown_ranges(space, codes[:n_result]).T, strict=True)):
        options = [False, True] if space.kinds[i] == "binary" else space.options[i]
        applies = codes[:, i] != space.absent[i]
        if values[i].dtype == object and (options is None or None not in options):
            applies &= [value is not None for value in values[i]]
        if options is not None:
            column = _levelled(
                name, np.where(applies, codes[:, i], len(options)), [*options, *[""] * (not applies.all())]
            )
        else:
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


def _row_labels(subsets: Subsets, pool: Pool) -> list[dict[str, Any]]:
    labels = designs_of(subsets).row_labels
    return [_output(name, np.append(values.astype(object), "")[pool.rows]) for name, values in labels]


def _others(part: Any, frame: Any, subsets: Subsets) -> list[dict[str, Any]]:
    """Return a table's own index and remaining columns, by which its owner knows the designs."""
    used = {*subsets.variable_names, *subsets.objective_names, *subsets.outputs}
    series = [(str(name), column) for name, column in part.items() if str(name) not in used]
    if frame.index.name is not None or frame.index.tolist() != list(range(len(frame))):
        series.insert(0, (str(frame.index.name or "index"), part.index.to_flat_index().to_series()))
    columns = []
    for name, column in series:
        if column.dtype.kind == "f" or (column.dtype.kind in "iu" and column.abs().lt(2**53).all()):
            columns.append(_numeric(name, column.to_numpy(dtype=float, na_value=np.nan)))
        else:
            positions, options = column.astype(object).where(column.notna(), "").map(str).factorize()
            columns.append(_levelled(name, positions, options) | {"isText": True})
    return columns
