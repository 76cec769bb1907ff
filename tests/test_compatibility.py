"""What earlier releases stored still opens whole, and their names, arguments and flags keep working.

The search of MMODEAIDPlus may change between releases, so nothing here asks it to take the same course.
"""

import functools
import gzip
import inspect
import json
import pickle
import pkgutil
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import released
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.optimize import minimize
from released import digest, plain
from toy_problems import Toy, each_algorithm, rows

from pymoo_mmode_aid import MMODEAID, __version__, alternatives, explore, find_subsets, robustness
from pymoo_mmode_aid._core import checkpoints
from pymoo_mmode_aid.evaluation import minimize_async, read_journal, read_result
from pymoo_mmode_aid.study import StudyError, load_run, load_study, run_study, write_report
from pymoo_mmode_aid.subsets import Alternative, Subset

DATA = Path(__file__).parent / "data"
RELEASES = ["0_1", "0_2", "0_3"]
each_release = pytest.mark.parametrize("release", RELEASES)
since_0_2 = pytest.mark.parametrize("release", RELEASES[1:])
# Their first argument is private.
ONLY_RETURNED = {
    f"pymoo_mmode_aid.subsets:{name}" for name in ("Subsets", "Alternatives", "Shortlist", "Robustness")
}


def folder(release):
    return DATA / f"release_{release}"


@functools.cache
def recorded(release, kind):
    return json.loads((folder(release) / f"{kind}.json").read_text())


def load(release, name):
    return pickle.loads(gzip.decompress((folder(release) / f"{name}.pkl.gz").read_bytes()))


def each(kind, pattern=""):
    """Run a test on every stored object of a kind whose name matches, from every release."""
    cases = [(r, name) for r in RELEASES for name in recorded(r, kind) if re.search(pattern, name)]
    return pytest.mark.parametrize(("release", "name"), cases)


def watched(algorithm):
    """Return a list that will hold every design which the model is given from now on."""
    paid = []
    algorithm.problem.callback = lambda X, out: paid.extend(X)
    return paid


def assert_true_values(problem, X, F):
    X = np.array([X]) if np.ndim(F) == 1 else X  # pymoo flattens a single optimum
    assert_allclose(np.atleast_2d(F), problem.evaluate(X, return_values_of=["F"]), atol=1e-12)


def assert_nothing_lost(held, F):
    """The best value of each objective stays, and no part of the front is given up.

    A dozen designs are a coarse sample of a front, and another dozen may lie between them.
    """
    held, F = np.array(held), np.atleast_2d(F)
    extent = np.ptp(held, axis=0) if held.shape[1] > 1 else np.zeros(1)
    assert (F.min(axis=0) <= held.min(axis=0) + 0.05 * extent).all()
    assert all((design + 0.4 * extent >= F).all(axis=1).any() for design in held)


@each("checkpoints")
def test_a_checkpoint_loads_and_runs_to_its_budget(release, name):
    algorithm, expected = load(release, name), recorded(release, "checkpoints")[name]
    assert (algorithm.evaluator.n_eval, algorithm.n_gen) == (expected["n_eval"], expected["n_gen"])
    if expected["pop"] is not None:
        assert plain(algorithm.pop.get("X")) == expected["pop"]
        res = algorithm.result()
        assert_true_values(algorithm.problem, res.X, res.F)
    twin = pickle.loads(pickle.dumps(algorithm))
    paid, twins = watched(algorithm), watched(twin)
    res = algorithm.run()
    while twin.has_next() and len(twins) < 20:
        twin.next()
    assert expected["n_eval"] + len(paid) == algorithm.evaluator.n_eval == expected["budget"]
    assert plain(twins) == plain(paid[: len(twins)])
    assert_true_values(algorithm.problem, res.X, res.F)
    assert all(len(snapshot.opt) and len(snapshot.result().X) for snapshot in res.history)
    if "history" in name:
        assert len(res.history) > expected["n_gen"]
    if "finished" in name or not ("plus" in name or "integers" in name):  # those searches have changed
        final = pd.DataFrame(expected["final_X"])
        pd.testing.assert_frame_equal(pd.DataFrame(plain(res.X)), final, rtol=1e-9, atol=0)


@each("checkpoints", "^plus(?!_unstarted)")
@pytest.mark.parametrize("n_more", [1, 100])  # one evaluation is too few to find them again
def test_a_checkpoint_of_plus_keeps_its_best_designs(release, name, n_more):
    algorithm, expected = load(release, name), recorded(release, "checkpoints")[name]
    assert_nothing_lost(expected["best_F"], algorithm.result().F)
    paid = watched(algorithm)
    algorithm.termination = ("n_eval", expected["n_eval"] + n_more)
    assert_nothing_lost(expected["best_F"], algorithm.run().F)
    assert len(paid) == n_more


@each("checkpoints", "unstarted")
def test_an_unstarted_checkpoint_keeps_its_starting_points(release, name):
    assert (1, 1) in rows(load(release, name).ask().get("X"))


@each("checkpoints", "asked")
def test_a_checkpoint_between_ask_and_tell_takes_its_batch(release, name):
    algorithm, batch = load(release, name), load(release, f"{name}_batch")
    expected, paid = recorded(release, "checkpoints")[name], watched(algorithm)
    algorithm.evaluator.eval(algorithm.problem, batch)
    algorithm.tell(infills=batch)
    algorithm.run()
    assert len(rows(paid)) == len(paid) == expected["budget"] - expected["n_eval"]


@each("checkpoints", "repair")
def test_a_checkpoint_keeps_its_repair(release, name):
    algorithm = load(release, name)
    paid = watched(algorithm)
    algorithm.run()
    assert len(paid) > 0
    assert_array_equal(paid, np.round(paid, 2))


@each("checkpoints", "tolerance")
def test_a_checkpoint_keeps_its_tolerance(release, name):
    algorithm = load(release, name)
    assert algorithm.tolerance == 0.3
    algorithm.termination = ("n_eval", 900)
    assert set(algorithm.run().opt.get("local")) == {False, True}


@each("checkpoints", "archive")
def test_a_checkpoint_keeps_its_archive(release, name):
    algorithm = load(release, name)
    held = algorithm.archive.get("F")
    after = algorithm.run().archive.get("F")
    assert len(after) > len(held) > 0
    assert all((design >= after).all(axis=1).any() for design in held)


@each_algorithm
def test_a_newer_checkpoint_is_refused_before_its_state_is_read(Algorithm, monkeypatch):
    algorithm = Algorithm(10).setup(Toy())
    with monkeypatch.context() as newer:
        newer.setattr(checkpoints, "FORMAT", checkpoints.FORMAT + 1)
        stored = pickle.dumps(algorithm).replace(b"Ledger", b"Future")
    with pytest.raises(ValueError, match=r"format \d+, from a newer .* upgrade"):
        pickle.loads(stored)


@each("results")
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_result_opens_whole(release, name, saved_again):
    res, expected = load(release, name), recorded(release, "results")[name]
    if saved_again:
        res = pickle.loads(pickle.dumps(res))
    assert (plain(res.X), plain(res.F)) == (expected["X"], expected["F"])
    assert digest(res.pop.get("X", "F")) == expected["pop"]
    assert digest(res.opt.get("X", "F", "local")) == expected["opt"]
    assert res.algorithm.evaluator.n_eval == expected["n_eval"]
    for field, value in (expected["evidence"] or {}).items():
        assert digest(getattr(res.evidence, field)) == value, field


@each("results")
def test_a_result_gives_families_and_alternatives(release, name):
    res = load(release, name)
    found = find_subsets(res)
    assert len(found.labels) == len(res.X)
    assert found.completeness in str(found)
    row = found[0].row
    assert alternatives(res, row).rows[0] == row
    refined = alternatives(res, row, refine=True)
    assert_true_values(res.problem, refined.X, refined.F)


@each("results", "_(plus|local|one_objective)$")
def test_a_result_has_its_problem_s_families(release, name):
    if (release, name) == ("0_3", "result_local"):  # that run ended before it had told its families apart
        assert not find_subsets(load(release, name)).complete
        return
    n_global, n_local = {"result_plus": (9, 0), "result_local": (1, 1), "result_one_objective": (4, 0)}[name]
    assert [family.local for family in find_subsets(load(release, name))] == (
        [False] * n_global + [True] * n_local
    )


@each("results")
def test_the_run_of_a_result_can_be_extended(release, name):
    algorithm, expected = load(release, name).algorithm, recorded(release, "results")[name]
    paid = watched(algorithm)
    algorithm.termination = ("n_eval", expected["n_eval"] + 10)
    assert_nothing_lost(expected["F"], algorithm.run().F)
    assert len(paid) == 10


@each("answers")
@pytest.mark.parametrize("saved_again", [False, True])
def test_an_answer_opens_whole_and_prints(release, name, saved_again):
    answer, expected = load(release, name), recorded(release, "answers")[name]
    if saved_again:
        answer = pickle.loads(pickle.dumps(answer))
    # As text, because NaN stands for an open objective or an empty cell.
    for item, fields in zip([answer, *answer], [expected["fields"], *expected["items"]], strict=True):
        for field, value in fields.items():
            assert json.dumps(plain(getattr(item, field))) == json.dumps(value), field
    numbers = functools.partial(re.findall, r"\d+")  # the words may change
    assert numbers(str(answer).splitlines()[0]) == numbers(expected["headline"])
    assert ("<table>" in answer._repr_html_()) == bool(len(answer))
    assert list(answer.to_dataframe()["row"]) == [item["row"] for item in expected["items"]]


@each("answers", "^subsets")
def test_stored_families_give_alternatives_and_a_page(release, name, tmp_path):
    found = load(release, name)
    offered = alternatives(found, found[0].row, tolerance=0.1)
    before = recorded(release, "answers")[name.replace("subsets", "alternatives")]["items"]
    assert offered.rows[0] == found[0].row
    assert {item.subset for item in offered} >= {item["subset"] for item in before} - {-1}
    explore(found).save(tmp_path / "page.html")
    assert found.variable_names[0] in (tmp_path / "page.html").read_text(encoding="utf-8")


@each("answers", "^(shortlist|robustness)")
def test_a_stored_decision_gives_a_page(release, name, tmp_path):
    explore(load(release, name)).save(tmp_path / "page.html")
    assert re.search("x1|area|offset", (tmp_path / "page.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("name", "errors"), [("searched", {"x1": 0.02}), ("mixed", {"area": 0.1})])
def test_a_stored_shortlist_can_be_tested_for_robustness(name, errors):
    tested = robustness(load("0_3", f"shortlist_{name}"), errors, n_samples=8)
    expected = recorded("0_3", "answers")[f"robustness_{name}"]["fields"]
    for field in ("mean", "worst", "feasible", "within_limits"):
        assert_allclose(getattr(tested, field), expected[field], err_msg=field)


@each_release
def test_every_name_in_a_pickle_can_be_loaded(release):
    names = (folder(release) / "pickled_names.txt").read_text().split()
    assert released.pickled_names(folder(release)) == names
    for name in names:
        module, attribute = name.split(":")
        assert callable(pickle.loads(f"c{module}\n{attribute}\n.".encode())), name


@pytest.fixture
def journal(release, tmp_path):
    """The journal of a run that was killed with its last outcome still in the spool."""
    for name in ("run.db", "run.db-spool"):
        (tmp_path / name).write_bytes(gzip.decompress((folder(release) / f"{name}.gz").read_bytes()))
    return tmp_path / "run.db"


def assert_holds(journal, X):
    table, works = read_journal(journal), X[:, 1] <= 2
    assert_array_equal(table[["x1", "x2"]], X)
    assert list(table["status"]) == list(np.where(works, "ok", "failed"))
    assert set(table["cause"][~works]) == {"RuntimeError: no convergence"}
    F, G = released.Solver().evaluate(X[works])
    assert_allclose(table[["f1", "f2", "g1"]][works], np.hstack([F, G]))
    assert_allclose(np.ravel(table["mass"][works].tolist()), X[works, 0] + 3)
    assert_array_equal(read_result(journal).pop.get("X"), X[works])


@since_0_2
def test_a_journal_opens_whole(release, journal):
    journal.with_name("run.db-spool").unlink()
    assert_holds(journal, np.array(recorded(release, "journal")["paid"][:-1]))


@pytest.mark.filterwarnings("ignore:An evaluation failed")
@since_0_2
def test_a_journal_resumes_without_repeating_a_paid_evaluation(release, journal, monkeypatch):
    expected, paid = recorded(release, "journal"), []
    with monkeypatch.context() as patch:
        patch.setattr(released.Solver, "pay", staticmethod(paid.append))
        res = released.journalled_run(journal)
    assert not rows(paid) & rows(expected["paid"])
    assert len(expected["paid"]) + len(paid) == 96
    assert plain(res.X) == expected["final_X"]
    assert_holds(journal, np.array(expected["paid"] + paid))


@pytest.mark.filterwarnings("ignore:An evaluation failed")
@pytest.mark.parametrize("release", ["0_3"])
def test_a_checkpoint_goes_on_with_its_journal(release, journal, monkeypatch):
    algorithm, expected, paid = load(release, "journalled_checkpoint"), recorded(release, "journal"), []
    assert rows(load(release, "journalled_result").pop.get("X")) == rows(read_result(journal).pop.get("X"))
    algorithm.evaluator.path = journal
    monkeypatch.setattr(released.Solver, "pay", staticmethod(paid.append))
    assert plain(algorithm.run().X) == expected["final_X"]
    assert len(expected["paid"]) + len(paid) == 96


@pytest.mark.filterwarnings("ignore:An evaluation failed")
@pytest.mark.parametrize(("name", "run"), [("batches", minimize), ("asynchronous", minimize_async)])
def test_a_journal_of_an_older_search_counts_against_the_budget(name, run, tmp_path, monkeypatch):
    expected, paid, path = recorded("0_3", "searches")[name], [], tmp_path / "run.db"
    path.write_bytes(gzip.decompress((folder("0_3") / f"{name}.db.gz").read_bytes()))
    before = rows(read_journal(path)[["x1", "x2"]].to_numpy())
    monkeypatch.setattr(released.Solver, "pay", staticmethod(paid.append))
    res = released.journalled_search(path, run, expected["n_eval"] + 40)
    assert len(paid) == 40
    assert not rows(paid) & before
    assert_nothing_lost(expected["best_F"], res.F)


@since_0_2
def test_a_study_opens_reports_and_grows(release, tmp_path):
    version = release.replace("_", ".") + ".0"
    original, expected = folder(release) / "study", recorded(release, "study")
    directory = shutil.copytree(original, tmp_path / "study")
    table = load_study(directory)
    for column in expected.keys() - {"X"}:
        assert list(table[column]) == pytest.approx(expected[column])
    keys = table[["algorithm", "problem", "seed"]].itertuples(index=False)
    assert [plain(load_run(directory, *key)[0]) for key in keys] == expected["X"]
    assert f"Made with pymoo_mmode_aid {version}" in write_report(directory).read_text(encoding="utf-8")

    with pytest.raises(StudyError, match="mix_versions"):
        run_study(directory, seeds=2, **released.study_arguments())
    arguments = released.study_arguments()
    del arguments["algorithms"]["plus"]  # "local" is the same search, and slow at this budget
    run_study(directory, seeds=2, mix_versions=True, **arguments)
    assert list(load_study(directory)["status"]) == ["ok"] * (len(table) + 4)
    for path in original.rglob("*.npz"):
        assert path.read_bytes() == (directory / path.relative_to(original)).read_bytes()
    report = write_report(directory).read_text(encoding="utf-8")
    assert version in report
    assert __version__ in report


def test_the_base_class_is_where_the_manual_of_0_1_had_it():
    assert issubclass(MMODEAID, pkgutil.resolve_name("pymoo_mmode_aid._base:ArrayAlgorithm"))


@each_release
def test_released_names_take_their_released_arguments(release):
    faults = []
    for path, arguments in recorded(release, "interface")["names"].items():
        try:
            owner, _, field = path.rpartition(".")
            if ":" in owner and field in getattr(pkgutil.resolve_name(owner), "__dataclass_fields__", ()):
                continue
            value = pkgutil.resolve_name(path)
            if arguments is None or path in ONLY_RETURNED:
                continue
            signature = inspect.signature(value)
            named = [a for a in arguments if a[1] in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")]
            signature.bind(**{name: None for name, _, _ in named})
            signature.bind(**{name: None for name, _, optional in named if not optional})
            positional = [name for name, kind, _ in named if kind == "POSITIONAL_OR_KEYWORD"]
            if list(signature.bind_partial(*positional).arguments) != positional:
                faults.append(f"{path}: the order of its arguments")
        except (AttributeError, TypeError) as error:
            faults.append(f"{path}: {error}")
    assert faults == []


@each_release
@pytest.mark.parametrize("by_keyword", [False, True])
def test_subset_and_alternative_can_be_made_as_in_each_release(release, by_keyword):
    X, F = np.array([[1.0, 5.0], [2.0, 4.0]]), np.array([[0.0, 1.0], [1.0, 0.0]])
    values = {"label": 0, "subset": 0, "rows": np.array([3, 7]), "X": X, "F": F, "row": 7, "x": X[1]}
    values |= {"f": F[1], "local": True, "distance": 0.5, "x_range": 2 * X, "free": ("x2",), "_codes": X[1]}
    values |= {"dominated": True, "_outputs": (), "_is_near": False}

    def make(cls):
        arguments = recorded(release, "interface")["names"][f"pymoo_mmode_aid.subsets:{cls.__name__}"]
        given = {name: values[name] for name, _, _ in arguments}
        made = cls(**given) if by_keyword else cls(*given.values())
        assert all(getattr(made, name) is given[name] for name in given if not name.startswith("_"))
        assert "row=7" in repr(made)
        return made

    make(Alternative)
    subset = make(Subset)
    assert len(subset) == 2
    if release == "0_1":
        assert (subset.x_range.tolist(), subset.free) == ([[1, 4], [2, 5]], ())


@each_release
def test_released_flags_exist(release):
    flags = released.flags()
    for command, before in recorded(release, "interface")["flags"].items():
        assert set(before) <= set(flags[command])


def test_the_citation_has_this_version():
    assert f"\nversion: {__version__}\n" in (DATA.parents[1] / "CITATION.cff").read_text(encoding="utf-8")
