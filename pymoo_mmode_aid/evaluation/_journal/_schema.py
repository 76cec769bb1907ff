"""What a journal knows of its problem, and how it spells a design."""

import json
import numbers
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..._checks import warn
from ...variables import DesignSpace, declare_variable, describe_variables, described_items
from ._fingerprint import fingerprint
from ._labels import are_numbered, are_passing, labels_of, numbered

_SIZES = {"n_obj": "objectives", "n_ieq_constr": "inequalities", "n_eq_constr": "equalities"}


class Schema:
    """A problem as a journal sees it. `description` is what the journal stores."""

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"The problem must be an instance of pymoo's Problem, got {problem!r}.")
        self.problem = problem
        self.uses_dicts = getattr(problem, "vars", None) is not None
        try:
            self._space = DesignSpace.of(problem)
            self.variables = describe_variables(self._space, labels_of)
        except (TypeError, ValueError):
            if self.uses_dicts:
                raise
            # Some of pymoo's algorithms need neither bounds nor numbers.
            self.variables = [{"name": f"x{i + 1}", "kind": "any"} for i in range(problem.n_var)]
        self._has_items = any(map(described_items, self.variables))
        self.description: dict[str, Any] = {
            "name": str(problem.name() if callable(problem.name) else problem.name),
            **{size: int(getattr(problem, size)) for size in _SIZES},
            "uses_dicts": self.uses_dicts,
            "variables": self.variables,
        }

    def key(self, design: Any) -> str:
        """Return the design as JSON that equal designs share: a list of numbers, options' labels and orders.

        An idle variable is null.
        """
        if self.uses_dicts:
            code = self._space.encode(design)[0]
            codes, active = code.tolist(), self._space.active(code)
            values = [
                _spelled(variable, codes[span]) if active[span.start] else None
                for variable, span in zip(self.variables, self._space.spans, strict=True)
            ]
        else:
            values = [_exact(value) for value in np.ravel(design).tolist()]
            for span, items in self._space.arrangements if self._has_items else ():
                name = self._space.variable_names[self._space.owners[span.start]]
                values[span] = items.canonical(items.read(name, [values[span]]))[0].tolist()
        return json.dumps(values, separators=(",", ":"))

    def key_kinds(self) -> list[str]:
        """Return the kind of each entry of a key. In an array, an arrangement has an entry for each item."""
        if self._has_items and not self.uses_dicts:
            return self._space.kinds
        return [variable["kind"] for variable in self.variables]

    def designs(self, keys: list[str]) -> np.ndarray:
        """Return the designs that have these keys, as the model gets them."""
        rows = [json.loads(key) for key in keys]
        if not self.uses_dicts:
            return _typed(np.array(rows), {variable["kind"] for variable in self.variables})
        codes = np.tile(self._space.xl, (len(rows), 1))
        for i, (variable, span) in enumerate(zip(self.variables, self._space.spans, strict=True)):
            positions = {repr(label): place for place, label in enumerate(variable.get("options", ()))}
            for code, row in zip(codes, rows, strict=True):
                if row[i] is not None or "None" in positions:
                    code[span] = positions[repr(row[i])] if positions else row[i]
        return self._space.decode(codes)

    def fits(self, keys: list[str]) -> np.ndarray:
        """Return a mask of the keys whose designs are valid in this problem, with its bounds and options."""
        rows = [json.loads(key) for key in keys]
        fits = np.ones(len(rows), dtype=bool)
        for i, variable in enumerate(self.variables):
            if "options" not in variable and "bounds" not in variable:
                continue
            column = self._space.spans[i].start
            values = [row[i if self.uses_dicts else column] for row in rows]
            if "options" in variable:
                spell = repr if self.uses_dicts else _exact
                options = set(map(spell, variable["options"]))
                is_valid = np.array([spell(value) in options for value in values], dtype=bool)
            else:
                x, (low, high) = np.array(values, dtype=float), variable["bounds"]
                is_valid = (low <= x) & (x <= high) & ((x == np.rint(x)) | ~self._space.discrete[column])
            is_idle = ["when" in variable and value is None for value in values]
            fits &= is_valid | np.array(is_idle, dtype=bool)
        return fits

    def columns(self, keys: list[str]) -> dict[str, np.ndarray]:
        """Return each variable's values in the designs that have these keys."""
        X = self.designs(keys)
        if self.uses_dicts or self._has_items:
            return self._space.variables(self._space.encode(X))
        X = X.reshape(len(keys), len(self.variables))
        return {v["name"]: _typed(X[:, i], {v["kind"]}) for i, v in enumerate(self.variables)}

    def fingerprint(self) -> dict[str, str]:
        """Return what can be seen of the problem and of the objects among its options, as they are now."""
        things = {"problem": self.problem}
        if self.uses_dicts:
            objects = describe_variables(self._space, list)
            for variable, declared in zip(self.variables, objects, strict=True):
                for label, option in zip(
                    variable.get("options", ()), declared.get("options", ()), strict=True
                ):
                    if not isinstance(option, numbers.Real | str | None):
                        things[f"{variable['name']}[{label!r}]"] = option
        return fingerprint(things)

    def warn_of_options(self) -> None:
        """Say if a later run cannot be sure which of the options a design has."""
        for variable in self.variables:
            if are_passing(labels := variable.get("options", [])):
                warn(
                    f"The journal cannot tell some options of {variable['name']} apart, so no later script "
                    "can use the designs that have them. Give each a name, as an attribute or as its str()."
                )
            elif are_numbered(labels) and not isinstance(self.problem, _Recorded):
                warn(
                    f"This journal of an earlier version knows the options of {variable['name']} only by "
                    "their positions. If their order has changed, its results are wrong: use a new file."
                )

    def meet(self, stored: dict[str, Any]) -> str | None:
        """Take on a journal's way to label options, and say how its problem differs, beyond the bounds."""
        if old := [v["options"] for v in stored["variables"] if are_numbered(v.get("options", []))]:
            self.variables[:] = describe_variables(
                self._space,
                lambda options: numbered(options) if numbered(options) in old else labels_of(options),
            )
        given = self.description
        facts = [("the problem's name", stored["name"], given["name"])]
        facts += [("the number of variables", len(stored["variables"]), len(self.variables))]
        facts += [(f"the number of {word}", stored[size], given[size]) for size, word in _SIZES.items()]
        for i, (old, new) in enumerate(zip(stored["variables"], self.variables, strict=False)):
            facts += [(f"the name of variable {i}", old["name"], new["name"])]
            free = {"bounds", "options"} if not are_numbered(old.get("options", [])) else set()
            for part in old:
                if part not in free | {"when"}:
                    facts += [(f"the {part} of {old['name']}", old[part], new.get(part))]
            facts += [(f"the conditions of {old['name']}", _conditions(old), _conditions(new))]
        facts += [("whether designs are dicts", stored["uses_dicts"], self.uses_dicts)]
        return _first_change(facts)


def _conditions(variable: dict[str, Any]) -> dict[str, list[Any]]:
    """Return the variable's conditions in a form that the order of the options does not change."""
    return {name: sorted(wanted, key=repr) for name, wanted in variable.get("when", ())}


def widest(declarations: list[list[dict[str, Any]]]) -> list[dict[str, Any]]:
    """Return variables whose bounds and options take in those of every declaration."""
    variables = []
    for versions in zip(*declarations, strict=True):
        variable = dict(versions[-1])
        if "bounds" in variable:
            lows, highs = zip(*(version["bounds"] for version in versions), strict=True)
            variable["bounds"] = [min(lows), max(highs)]
        if "options" in variable:
            lists = sorted((version["options"] for version in versions), key=len, reverse=True)
            options = list({repr(label): label for labels in lists for label in labels}.values())
            is_mixed = len(options) > len(lists[0]) and all(
                isinstance(label, numbers.Real) for label in options
            )
            variable["options"] = sorted(options) if is_mixed else options
        variables.append(variable)
    return variables


def stand_in(description: dict[str, Any]) -> Problem:
    """Return a problem with the described name, variables and sizes, which cannot evaluate."""
    variables, sizes = description["variables"], {size: description[size] for size in _SIZES}
    if description["uses_dicts"]:
        return _Recorded(
            description["name"], vars={v["name"]: declare_variable(v) for v in variables}, **sizes
        )
    if not variables or variables[0]["kind"] == "any":
        return _Recorded(description["name"], n_var=len(variables), **sizes)
    vtype = {v["name"]: declare_variable(v) for v in variables}
    xl, xu = np.array([bounds for v in variables for bounds in _bounds(v)]).T
    return _Recorded(description["name"], n_var=len(xl), xl=xl, xu=xu, vtype=vtype, **sizes)


class _Recorded(Problem):
    def __init__(self, name: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._name = name

    def name(self) -> str:
        return self._name

    def _evaluate(self, *args: Any, **kwargs: Any) -> None:
        raise ValueError(
            f"A journal does not hold the model of {self._name}. Use read_result(path, problem)."
        )


def _bounds(variable: dict[str, Any]) -> list[Any]:
    """Return the bounds of each column that a variable takes in an array."""
    if n := described_items(variable):
        return [(0, n - 1)] * n
    return [variable.get("bounds") or (min(variable["options"]), max(variable["options"]))]


def _spelled(variable: dict[str, Any], codes: list[float]) -> Any:
    if described_items(variable):
        return list(map(int, codes))
    return variable["options"][int(codes[0])] if "options" in variable else codes[0]


def _exact(value: Any) -> Any:
    """Spell 1, 1.0 and True alike, but keep a whole number that no float holds."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, numbers.Real):
        return float(value) if float(value) == value else value
    if isinstance(value, str):
        return value
    raise TypeError(
        f"A journal holds designs of numbers or text, got {value!r}. "
        "Declare other objects as the options of a Choice, with vars={...}."
    )


def _typed(values: np.ndarray, kinds: set[str]) -> np.ndarray:
    """Return bits as bool and integers as int, unless the algorithm asked for other values."""
    whole = {"integer" if kind in ("permutation", "partition") else kind for kind in kinds}
    for kind, dtype in (("binary", bool), ("integer", int)):
        if whole <= {"binary", kind} and np.array_equal(values.astype(dtype), values):
            return values.astype(dtype)
    return values


def _first_change(facts: list[tuple[str, Any, Any]]) -> str | None:
    for what, old, new in facts:
        if repr(old) != repr(new) and old != new:  # NaN equals itself only as text
            return f"{what}: {old!r} in the journal, {new!r} now"
    return None
