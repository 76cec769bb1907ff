"""What a user may give as algorithms, problems and seeds, checked and brought into one form."""

import inspect
import itertools
import numbers
import unicodedata
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from .._checks import check_integer, folded
from .._core.defaults import default_budget, default_pop_size
from ..evaluation import copied
from ..problems import SUITES, get_problem, list_problems
from ._catalogue import algorithm_names, build_algorithm, import_object
from ._designs import coded_space, n_columns, space_settings
from ._parameters import parameters
from ._scoring import known_reference

MAX_SEED = 2**32 - 1
MAX_RUNS = 500_000  # their records take about 2 GB when loaded
_MAX_N_EVAL = 10**12
_MIN_POP_SIZE, _MAX_POP_SIZE = 4, 100_000
_BY_NAME, _AS_OBJECT = "the name ", "an object"
# What a problem declares. All the rest shows in its values.
_DECLARED = ("xl", "xu", "vtype", "n_ieq_constr", "n_eq_constr")
_SHIPPED = {folded(name): name for suite in SUITES for name in list_problems(suite)}


@dataclass(frozen=True)
class AlgorithmEntry:
    """An algorithm under its label. The source is a catalogue name, an instance or a factory."""

    label: str
    source: str | Algorithm | Callable[..., Algorithm]

    @property
    def is_object(self) -> bool:
        """Whether it is the user's, and so may have been edited."""
        return not isinstance(self.source, str)

    def build(self, pop_size: int, problem: Problem | None = None) -> Algorithm:
        """Return a new instance. One that was given with a population size keeps it."""
        if isinstance(self.source, str):
            return build_algorithm(self.source, pop_size, problem)
        algorithm: Any = self.source
        if not isinstance(algorithm, Algorithm):
            by_keyword = "pop_size" in inspect.signature(algorithm).parameters or inspect.isclass(algorithm)
            algorithm = algorithm(pop_size=pop_size) if by_keyword else algorithm(pop_size)
            if not isinstance(algorithm, Algorithm):
                raise TypeError(f"it gave {algorithm!r}, not a pymoo Algorithm")
        if algorithm.problem is not None:
            raise ValueError("it is already set up for a problem; give a new instance")
        algorithm = copied(algorithm)  # also of a new one: pymoo shares its default operators
        if getattr(algorithm, "pop_size", pop_size) is None:
            algorithm.pop_size = pop_size
        return algorithm

    def checked_build(self, pop_size: int, problem: Problem | None = None) -> Algorithm:
        """Return a new instance, or say which algorithm cannot be built."""
        try:
            return self.build(pop_size, problem)
        except Exception as error:
            raise ValueError(
                f"Cannot build the algorithm {self.label!r} with pop_size={pop_size}: {error}"
            ) from error

    def settings(self) -> dict[str, Any]:
        """Return what identifies the algorithm in a study."""
        if isinstance(self.source, str):
            return {"source": _BY_NAME + self.source}
        # A fixed size, so that a factory's description does not depend on the problems of one call.
        return {"source": _AS_OBJECT, **parameters(self.checked_build(100), "algorithm")}


@dataclass(frozen=True)
class ProblemEntry:
    """A problem under its label, with its settings. The source is a name or an instance."""

    label: str
    source: str | Problem = field(compare=False)
    settings: dict[str, Any] = field(compare=False)
    identity: str  # equal for entries that may share a worker's scorer

    @property
    def is_object(self) -> bool:
        """Whether it is the user's, and so may have been edited."""
        return not isinstance(self.source, str)

    def build(self) -> Problem:
        """Return the instance for one run."""
        return get_problem(self.source) if isinstance(self.source, str) else _own_copy(self.source)


def named_problem(label: str, settings: dict[str, Any]) -> ProblemEntry | None:
    """Return the entry for a problem's stored settings, if it was given by name."""
    name = settings["source"].removeprefix(_BY_NAME)
    return None if name == _AS_OBJECT else ProblemEntry(label, name, settings, uuid.uuid4().hex)


def _own_copy(problem: Problem) -> Problem:
    """Return a copy, so that no run sees another's state, unless a copy would lose a pool or the like."""
    if (
        problem.exclude_from_serialization
        or type(problem.elementwise_runner) is not LoopedElementwiseEvaluation
    ):
        return problem
    try:
        return copied(problem)
    except TypeError:  # it holds a lock, a file or a connection
        return problem


def standard_setting(problem: Problem, pop_size: int | None, n_eval: int | None) -> tuple[int, int]:
    """Return the population size and the budget: those given, or else the problem's customary ones."""
    if pop_size is None:
        pop_size = getattr(problem, "standard_pop_size", default_pop_size(n_columns(problem)))
    if n_eval is None:
        n_eval = getattr(problem, "standard_n_eval", default_budget(n_columns(problem)))
    pop_size = check_integer("pop_size", pop_size, _MIN_POP_SIZE, _MAX_POP_SIZE)
    return pop_size, check_integer("n_eval", n_eval, 1, _MAX_N_EVAL)


def read_seeds(seeds: int | Iterable[int]) -> list[int]:
    """Return distinct seeds: 1 to n for a count n."""
    if isinstance(seeds, numbers.Number | str) or not isinstance(seeds, Iterable):
        return list(range(1, check_integer("seeds", seeds, 1, MAX_RUNS) + 1))
    seeds = list(itertools.islice(seeds, MAX_RUNS + 1))
    if len(seeds) > MAX_RUNS:
        raise ValueError(f"There must be at most {MAX_RUNS:,} seeds.")
    distinct = list(dict.fromkeys(check_integer("A seed", seed, 0, MAX_SEED) for seed in seeds))
    if not distinct:
        raise ValueError("seeds is empty.")
    return distinct


def read_algorithms(algorithms: Any) -> list[AlgorithmEntry]:
    """Return an entry for each name, instance or factory."""
    entries = []
    for label, item in _labelled(algorithms, "algorithms"):
        if isinstance(item, str) and ":" in item:
            label, item = label or item.partition(":")[2], import_object(item)
        if isinstance(item, str):
            names = algorithm_names(item)
            if label and len(names) > 1:
                raise ValueError(f"The label {label!r} cannot stand for all the algorithms of {item!r}.")
            entries += [AlgorithmEntry(label or name, name) for name in names]
        elif isinstance(item, Algorithm) or callable(item):
            entries.append(AlgorithmEntry(label or getattr(item, "__name__", type(item).__name__), item))
        else:
            raise TypeError(
                f"An algorithm must be a name, a pymoo Algorithm or a function of pop_size, got {item!r}."
            )
    return _distinct(entries, "algorithms")


def read_problems(
    problems: Any, pop_size: int | None, n_eval: int | None, include_local: bool
) -> list[ProblemEntry]:
    """Return an entry for each name or instance, and for each problem of a suite."""
    entries = []
    for label, item in _labelled(problems, "problems"):
        if isinstance(item, str) and ":" in item:
            label, item = label or item.partition(":")[2], import_object(item)
        sources = _problem_names(item) if isinstance(item, str) else [_problem_instance(item)]
        if label and len(sources) > 1:
            raise ValueError(f"The label {label!r} cannot stand for all the problems of {item!r}.")
        entries += [_problem_entry(label, source, pop_size, n_eval, include_local) for source in sources]
    return _distinct(entries, "problems")


def _problem_names(name: str) -> list[str]:
    key = folded(name)
    if key == "all":
        return list_problems()
    suites = [suite for suite in SUITES if folded(suite) == key]
    return list_problems(suites[0]) if suites else [_SHIPPED.get(key, name.strip().lower())]


def _problem_instance(item: Any) -> str | Problem:
    """Return the instance, or its name if it is one of ours with nothing changed."""
    problem = (
        _built(item, getattr(item, "__name__", item))
        if callable(item) and not isinstance(item, Problem)
        else item
    )
    if not isinstance(problem, Problem):
        raise TypeError(f"A problem must be a name or a pymoo Problem, got {problem!r}.")
    name = _name_of(problem)
    if name in _SHIPPED.values() and type(problem) is type(shipped := get_problem(name)):
        same = parameters(problem, "", private=True) == parameters(shipped, "", private=True)
        return name if same else problem
    return problem


def _built(make: Callable[[], Any], name: object) -> Any:
    try:
        return make()
    except Exception as error:
        if str(error).startswith("Unknown problem"):
            raise
        raise ValueError(f"Cannot build the problem {name!r} without arguments: {error}") from error


def _name_of(problem: Problem) -> str:
    name: Any = problem.name  # users often replace the method by a string
    return str(name() if callable(name) else name)


def _problem_entry(
    label: str | None, source: str | Problem, pop_size: int | None, n_eval: int | None, include_local: bool
) -> ProblemEntry:
    if isinstance(source, str):
        problem = _built(lambda: get_problem(source), source)
        label, identity = label or source, f"{source} {include_local}"
        origin = {"source": _BY_NAME + source}
    else:
        problem = _own_copy(source)
        label, identity = label or _name_of(source), uuid.uuid4().hex
        origin = {"source": _AS_OBJECT}
        for name in _DECLARED:
            origin |= parameters(getattr(problem, name), f"problem.{name}")
    if problem.n_var < 1:
        raise ValueError(f"The problem {label!r} must have n_var or vars for distances to exist.")
    origin |= space_settings(coded_space(problem))
    settings: dict[str, Any] = dict(
        zip(("pop_size", "n_eval"), standard_setting(problem, pop_size, n_eval), strict=True),
        include_local=include_local,
        n_var=n_columns(problem),
        n_obj=int(problem.n_obj),
    )
    for part in ("set", "front"):
        known = source in _SHIPPED.values() or known_reference(problem, part, include_local) is not None
        settings[f"pareto_{part}"] = "known" if known else "pooled"
    suite = getattr(problem, "suite", None)
    settings["suite"] = suite if isinstance(suite, str) else "other"
    return ProblemEntry(label, source, settings | origin, identity)


def _labelled(given: Any, name: str) -> list[tuple[str | None, Any]]:
    """Return the items of a mapping, a collection or a single thing, each with its label if it has one."""
    if isinstance(given, Mapping):
        pairs: list[tuple[str | None, Any]] = [(_check_label(label), item) for label, item in given.items()]
    elif isinstance(given, Iterable) and not isinstance(given, str):
        items = sorted(given, key=str) if isinstance(given, set | frozenset) else given
        pairs = [
            p
            for item in items
            for p in (_labelled(item, name) if isinstance(item, Mapping) else [(None, item)])
        ]
    else:
        pairs = [(None, given)]
    if not pairs:
        raise ValueError(f"{name} is empty.")
    return pairs


def _check_label(label: object) -> str:
    if not isinstance(label, str):
        raise TypeError(f"A label must be a string, got {label!r}.")
    if not label.strip() or any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in label):
        raise ValueError(f"A label must be one line of visible text, got {label!r}.")
    return label


def _distinct(entries: list[Any], name: str) -> list[Any]:
    """Drop repeats, as of a problem given by itself and with its suite, and refuse shared labels."""
    by_label: dict[str, Any] = {}
    for entry in entries:
        if by_label.setdefault(_check_label(entry.label), entry).source != entry.source:
            raise ValueError(
                f"Two {name} have the label {entry.label!r}. Give each its own: a dictionary from labels to "
                f"{name} in Python, LABEL=NAME on the command line."
            )
    return list(by_label.values())
