"""The designs as the page's columns. A column holds numbers, or positions in its `levels`."""

import base64
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._decide.limits import spread, unnumbered_options
from .._families.designs import Designs
from .._families.pool import Pool
from .._families.printing import MAX_PER_SPACE

Column = dict[str, Any]
_WHOLE = {"Uint8Array": "u1", "Int16Array": "<i2", "Int32Array": "<i4"}


def packed(values: np.ndarray) -> dict[str, Any]:
    """Return numbers as bytes, in the smallest type that holds them exactly."""
    kind, data = "Float64Array", values.astype("<f8")
    if ((data == 0) | (data == 1)).all():
        kind, data = "bits", np.packbits(data == 1, bitorder="little")
    elif (data == np.rint(data)).all():
        for name, dtype in _WHOLE.items():
            if np.iinfo(dtype).min <= data.min() and data.max() <= np.iinfo(dtype).max:
                kind, data = name, data.astype(dtype)
                break
    return {"array": kind, "length": values.size, "base64": base64.b64encode(data.tobytes()).decode()}


def packed_points(points: np.ndarray) -> dict[str, Any]:
    """Return coordinates by row. Those with only two values are bits, in words that each have one weight."""
    low, high = points.min(axis=0), points.max(axis=0)
    is_bit, steps = ((points == low) | (points == high)).all(axis=0), (high - low) ** 2
    words, weights = [np.empty((len(points), 0), dtype="u1")], []
    for step in np.unique(steps[is_bit & (steps > 0)]).tolist():
        part = np.packbits((points == high)[:, is_bit & (steps == step)], axis=1)
        words.append(np.pad(part, [(0, 0), (0, -part.shape[1] % 4)]))
        weights += [step] * (words[-1].shape[1] // 4)
    return {
        "reals": packed(points[:, ~is_bit]),
        "nReals": int((~is_bit).sum()),
        "words": packed(np.ascontiguousarray(np.hstack(words)).view("<i4")),
        "weights": weights,
    }


def numeric(name: str, values: np.ndarray) -> Column:
    """Return a column of numbers, with NaN where there is no finite one."""
    values = values.astype(float)
    return {
        "name": name,
        "values": packed(np.where(np.isfinite(values), values, np.nan)),
        "spread": spread(values),
    }


def levelled(name: str, positions: np.ndarray, options: Iterable[Any]) -> Column:
    """Return a column of options."""
    return {"name": name, "values": packed(positions), "levels": list(map(str, options))}


def text_of(value: Any) -> str:
    """Return a cell as text, which is empty if there is no value."""
    return "" if value is None or value != value else str(value)


def any_column(name: str, values: np.ndarray) -> Column:
    """Return a column of numbers, or else of texts."""
    if values.dtype.kind == "f" or (values.dtype.kind in "iu" and (np.abs(values) < 2**53).all()):
        return numeric(name, values)
    texts = np.array(list(map(text_of, values.tolist())), dtype=object)
    options, positions = np.unique(texts, return_inverse=True)
    return levelled(name, positions, options) | {"isText": True}


def variable_columns(designs: Designs, pool: Pool) -> list[Column]:
    """Return the variables. One that does not apply is NaN, or has a last level without a text."""
    space, whole, columns = designs.space, designs.whole_space, []
    active, absent = space.active(pool.codes), space.absent
    for i, (name, values) in enumerate(
        zip(designs.variable_names, space.columns(pool.codes).values(), strict=True)
    ):
        applies, options = active[:, i] & (pool.codes[:, i] != absent[i]), space.options[i]
        if (levels := unnumbered_options(space, i)) is not None:
            column = levelled(
                name, np.where(applies, pool.codes[:, i], len(levels)), levels + [""] * (not applies.all())
            )
        else:
            column = numeric(name, np.where(applies, values, np.nan)) | {
                "whole": bool(designs.discrete[i] and options is None),
                "log": bool(space.logarithmic[i]),
                "periodic": bool(space.periodic[i]),
            }
            if space.periodic[i] or (designs.bounded and options is None):
                column["bounds"] = [float(whole.xl[i]), float(whole.xu[i])]
        columns.append(column | {"discrete": bool(designs.discrete[i])})
    return columns


def bundles(designs: Designs) -> list[dict[str, Any]]:
    """Return the runs of variables that are shown as one text: orders, groups, and bits if there are many."""
    space, names = designs.whole_space, designs.whole_names
    found = [
        {"name": names[span.start], "kind": kind, "parts": list(range(span.start, span.stop))}
        for kind, arrangements in (("order", space.orders), ("groups", space.groupings))
        for span, _ in arrangements
    ]
    if space.bits.sum() > MAX_PER_SPACE:
        found.append({"name": "on", "kind": "bits", "parts": np.flatnonzero(space.bits).tolist()})
    return found


def label_columns(designs: Designs, pool: Pool, frame: Any) -> list[Column]:
    """Return a table's index and remaining columns, by which its owner knows the designs."""
    if frame is None:
        return [
            any_column(name, np.append(v.astype(object), "")[pool.rows]) for name, v in designs.row_labels
        ]
    used, part = {*designs.names, *designs.outputs}, frame.iloc[pool.rows]
    series = [(str(name), column) for name, column in part.items() if str(name) not in used]
    if frame.index.name is not None or frame.index.tolist() != list(range(len(frame))):
        series.insert(0, (str(frame.index.name or "index"), part.index.to_flat_index().to_series()))

    def values(column: Any) -> np.ndarray:
        if column.dtype.kind == "f" or (column.dtype.kind in "iu" and column.abs().lt(2**53).all()):
            return column.to_numpy(dtype=float, na_value=np.nan)
        return column.astype(object).where(column.notna(), "").to_numpy()

    return [any_column(name, values(column)) for name, column in series]
