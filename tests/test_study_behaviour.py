"""A study notices edits by what they do, wherever they are, and lets harmless ones pass."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.problems.functional import FunctionalProblem
from study_problems import SMALL, Mirror, Noisy

from pymoo_mmode_aid import MMODEAID
from pymoo_mmode_aid.cli import main
from pymoo_mmode_aid.study import StudyError, load_study, run_study

SETTING = SMALL | {"pop_size": 20, "n_eval": 200}


@pytest.fixture(autouse=True)
def _replays_are_not_cut_short_by_load(monkeypatch):
    monkeypatch.setattr("pymoo_mmode_aid.study._behaviour._REPLAY_SECONDS", np.inf)


def hooked(hooks):
    """Return a problem that reads `hooks` without holding it, as if it were in another module."""

    class Hooked(Mirror):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["F"], out["G"] = hooks["F"](X, out["F"]), hooks["G"](X)

        def _calc_pareto_set(self):
            return np.array([[1, 0], [hooks["end"], 0]])

    return Hooked(n_ieq_constr=1)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"F": lambda X, F: F * (1 + 1e-6)}, "objective 1 was"),
        ({"F": lambda X, F: F + (abs(X[:, 1:]) > 2)}, "objective 1 was"),  # far from the result
        ({"F": lambda X, F: F * np.nan}, "is now nan"),
        ({"F": lambda X, F: 1 / 0}, "it now raises ZeroDivisionError"),
        ({"G": lambda X: X[:, 1] - 2.5}, "a constraint was"),  # never active in the result
        ({"end": 1.9}, "Pareto set has changed"),
        ({"F": lambda X, F: (F + 0.1) - 0.1}, None),  # rounding only
    ],
)
def test_an_edited_problem(tmp_path, edit, message):
    hooks = {"F": lambda X, F: F, "G": lambda X: X[:, 1] - 2.8, "end": 2}
    run_study(tmp_path, "NSGA2", hooked(hooks), 1, **SETTING)
    hooks |= edit
    if message is None:
        assert len(run_study(tmp_path, "NSGA2", hooked(hooks), 2, **SETTING)) == 2
        return
    for seeds in (1, 2):  # also when there is nothing to add: the old scores are not this problem's
        with pytest.raises(StudyError, match=message):
            run_study(tmp_path, "NSGA2", hooked(hooks), seeds, **SETTING)
    assert len(load_study(tmp_path)) == 1


@pytest.mark.parametrize("edit", [{"F": lambda X, F: 2 * F}, {"G": lambda X: 0.5 - abs(X[:, 1])}])
def test_runs_without_a_probe_are_checked_by_their_results(tmp_path, edit):
    hooks = {"F": lambda X, F: F, "G": lambda X: X[:, 1] - 2.8, "end": 2}
    run_study(tmp_path, "NSGA2", hooked(hooks), 1, verify=False, **SETTING)
    with pytest.raises(StudyError, match="stored designs give other values"):
        run_study(tmp_path, "NSGA2", hooked(hooks | edit), 2, **SETTING)
    assert len(run_study(tmp_path, "NSGA2", hooked(hooks), 2, **SETTING)) == 2


def test_a_new_name_or_attribute_is_no_edit(tmp_path):
    run_study(tmp_path, "NSGA2", {"P": Mirror()}, 1, **SMALL)
    renamed = type("Renamed", (Mirror,), {})()
    renamed.note = "checked on Tuesday"
    assert len(run_study(tmp_path, "NSGA2", {"P": renamed}, 2, **SMALL)) == 2


def test_workers_see_an_edit_of_a_module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    problem = FunctionalProblem(1, [lambda x: __import__("lengths").SPAN * x[0], lambda x: -x[0]], xl=0, xu=1)
    (tmp_path / "lengths.py").write_text("SPAN = 1")
    run_study(tmp_path / "s", "NSGA2", problem, 1, **SMALL | {"n_jobs": 2})
    (tmp_path / "lengths.py").write_text("SPAN = 2")
    with pytest.raises(StudyError, match="does not behave"):
        run_study(tmp_path / "s", "NSGA2", problem, 2, **SMALL | {"n_jobs": 2})


def test_noise_from_the_global_generator_is_repeatable(tmp_path):
    run_study(tmp_path, NSGA2, Noisy(), 1, **SMALL)
    assert len(run_study(tmp_path, NSGA2, Noisy(), 2, **SMALL)) == 2
    with pytest.raises(StudyError, match="stored designs give other values"):
        run_study(tmp_path, NSGA2, Noisy(shift=1.001), 3, **SMALL)


def test_other_noise_needs_the_way_on(tmp_path):
    rng = np.random.default_rng(0)
    problem = FunctionalProblem(1, [lambda x: x[0] + rng.random(), lambda x: -x[0]], xl=0, xu=1)
    run_study(tmp_path, "NSGA2", problem, 1, **SMALL)
    with pytest.raises(StudyError, match=r"other values each time.*verify=False \(--no-verify\)"):
        run_study(tmp_path, "NSGA2", problem, 2, **SMALL)
    assert len(run_study(tmp_path, "NSGA2", problem, 2, verify=False, **SMALL)) == 2


@pytest.mark.parametrize(("verify", "most"), [(True, 2 * 30), (False, 0)])
def test_what_the_check_costs(tmp_path, verify, most):
    calls = []
    problem = FunctionalProblem(1, [lambda x: calls.append(x) or x[0], lambda x: -x[0]], xl=0, xu=1)
    for seeds in (3, 5):
        run_study(tmp_path, "NSGA2", problem, seeds, verify=verify, **SETTING)
    assert len(calls) == 5 * 200 + most


def test_designs_keep_their_type(tmp_path):
    cost = np.arange(5.0)
    problem = FunctionalProblem(5, [lambda x: cost[x][0], lambda x: -cost[x][1]], xl=0, xu=4)
    algorithm = NSGA2(10, sampling=PermutationRandomSampling(), eliminate_duplicates=False)
    for seeds, verify in [(1, False), (2, True), (3, True)]:
        table = run_study(tmp_path, algorithm, problem, seeds, verify=verify, **SMALL | {"n_eval": 10})
    assert list(table["status"]) == ["ok"] * 3


def test_an_edited_algorithm_is_found_on_a_problem_that_the_call_leaves_out(tmp_path):
    late = {"step": 0.0}

    class Nudged(MMODEAID):
        def _propose(self):
            proposal = super()._propose()
            X = proposal[0] if isinstance(proposal, tuple) else proposal
            X[:, 1] *= 1 - late["step"] * (self.spent > 0.7)
            return proposal

    run_study(tmp_path, Nudged, "MMF1", 1, **SETTING)
    late["step"] = 0.1
    with pytest.raises(StudyError, match=r"algorithm 'Nudged'.*on 'MMF1' with seed 1 takes another course"):
        run_study(tmp_path, Nudged, "MMF4", 1, **SETTING)


def test_a_slow_run_is_repeated_only_in_part(tmp_path, monkeypatch):
    spent = []
    algorithm = NSGA2(20, callback=lambda algorithm: spent.append(algorithm.evaluator.n_eval))
    run_study(tmp_path, algorithm, "MMF1", 1, **SETTING)
    monkeypatch.setattr("pymoo_mmode_aid.study._behaviour._REPLAY_SECONDS", -1)
    run_study(tmp_path, algorithm, "MMF1", 1, **SETTING)
    assert spent[10:] == [20, 40]


def test_the_command_refuses_and_goes_on(tmp_path, capsys):
    def study(problem, *more):
        options = f"-a NSGA2 -p P=study_problems:{problem} --seeds 1 --pop-size 10 --n-eval 20 -j 1 -q"
        return main(["study", str(tmp_path), *options.split(), *more])

    assert [study("Mirror"), study("Noisy"), study("Noisy", "--no-verify")] == [0, 2, 0]
    assert capsys.readouterr().err.count("\n") == 1
