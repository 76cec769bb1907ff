"""The figures hold the right points, labels and styles."""

import io
import itertools

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist

from pymoo_mmode_aid import IGDX, MMODEAID, MapProblem, alternatives, find_subsets, get_problem
from pymoo_mmode_aid.plotting import (
    plot_decision_space,
    plot_history,
    plot_map,
    plot_objective_space,
    plot_subsets,
)

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def true_subsets(name, **names):
    problem = get_problem(name)
    X = problem.pareto_set()
    return find_subsets(X, problem.evaluate(X), problem=problem, **names)


def drawn(ax):
    return {artist.get_label().split(" (")[0]: artist for artist in [*ax.collections, *ax.lines]}


def test_both_spaces_show_each_subset_over_the_reference():
    subsets = true_subsets("MMF9", variable_names=["a", "b"], objective_names=["$ cost $_", "mass"])
    left, right = plot_subsets(subsets)
    problem = subsets.problem
    for ax, values, truth in [
        (left, subsets.X, problem.pareto_set()),
        (right, subsets.F, problem.pareto_front()),
    ]:
        artists = drawn(ax)
        assert list(artists) == ["true optima", "family 0", "family 1"]
        np.testing.assert_array_equal(artists["true optima"].get_offsets(), truth)
        np.testing.assert_array_equal(artists["family 1"].get_offsets(), values[subsets.labels == 1])
    assert drawn(left)["family 1"].get_label() == f"family 1 ({subsets.names[1]})"
    np.testing.assert_array_equal(*(drawn(ax)["family 1"].get_facecolor() for ax in (left, right)))
    assert (left.get_xlabel(), left.get_ylabel(), right.get_ylabel()) == ("a", "b", "mass")
    left.figure.savefig(io.BytesIO(), dpi=30)  # would fail if the dollars were read as mathematics


def test_27_subsets_have_27_styles_in_three_dimensions():
    left, right = plot_subsets(true_subsets("Omni_test"), reference=False)
    assert (left.name, left.get_zlabel(), right.name) == ("3d", "x3", "rectilinear")
    styles = {(c.get_facecolor().tobytes(), c.get_paths()[0].vertices.tobytes()) for c in right.collections}
    assert len(styles) == len(right.get_legend().get_texts()) == 27
    assert [int(text.get_text()) for text in left.texts] == list(range(27))


def pixels(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())[::-1, :, :3]


def assert_numbers_are_clear(ax):
    """Each number is inside the axes, on bare ground, off the others, and nearest to its own subset."""
    ax.set_axis_off()
    ax.figure.canvas.draw()
    ax.figure.set_layout_engine("none")
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    subsets = [drawn(ax)[f"family {text.get_text()}"] for text in ax.texts]
    points = [markers.get_offset_transform().transform(markers.get_offsets()) for markers in subsets]
    plt.setp(ax.texts, visible=False)
    ground = pixels(ax.figure)
    plt.setp(ax.texts, visible=True)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    for i, box in enumerate(boxes):
        assert all(ax.bbox.contains(*corner) for corner in box.corners())
        x0, y0, x1, y1 = box.extents.round().astype(int)
        assert ground[y0:y1, x0:x1].min() > 240  # white, but for a trace of antialiasing
        assert np.argmin([cdist([box.corners().mean(axis=0)], own).min() for own in points]) == i


@pytest.mark.parametrize(("name", "count"), [("SYM_PART_rotated", 9), ("Omni_test", 27)])
def test_numbers_hide_nothing_and_the_legend_fits(name, count):
    left, right = plot_subsets(true_subsets(name))
    left.figure.canvas.draw()
    assert right.get_legend().get_window_extent().x1 < left.figure.bbox.x1
    assert len(left.texts) == count
    assert_numbers_are_clear(left)


def test_numbers_follow_the_size_the_limits_and_the_view():
    ax = plot_decision_space(true_subsets("Omni_test"))
    ax.figure.canvas.draw()
    ax.figure.set(size_inches=(9, 7), dpi=130)
    ax.view_init(20, -75)
    assert_numbers_are_clear(ax)

    subsets = true_subsets("SYM_PART_simple")
    ax = plot_decision_space(subsets)
    for limits, expected in [((5, 15), [s.label for s in subsets if s.x[0] > 5]), ((50, 60), [])]:
        ax.set_xlim(limits)
        ax.figure.canvas.draw()
        assert [int(text.get_text()) for text in ax.texts if text.get_alpha()] == expected
    for kind in ("pdf", "svg"):
        ax.figure.savefig(io.BytesIO(), format=kind)


def test_no_site_hides_a_design_and_the_regions_are_numbered():
    subsets = true_subsets("map")
    ax = plot_map(subsets)
    ax.figure.canvas.draw()
    image = pixels(ax.figure).astype(int)
    coloured = np.ptp(image, axis=2) > 30  # which no site is
    for x, y in ax.transData.transform(subsets.X[subsets.labels >= 0]).astype(int):
        assert coloured[y - 1 : y + 2, x - 1 : x + 2].any()
    assert [text.get_text() for text in ax.texts] == ["0", "1", "2"]
    assert_numbers_are_clear(ax)


def test_given_axes_are_used_and_pyplot_is_left_alone():
    axes = Figure().subplots(1, 2)
    assert plot_subsets(true_subsets("MMF14"), axes, legend=False) == tuple(axes)
    assert [label.get_text() for label in axes[0].get_xticklabels()] == ["x1", "x2", "x3"]
    assert axes[1].get_legend() is None
    assert not plt.get_fignums()


def test_parallel_coordinates_scale_each_axis():
    subsets = true_subsets("MPolygon4")
    ax = plot_objective_space(subsets, reference=False)
    for subset in subsets:
        expected = (subset.f - subsets.F.min(axis=0)) / np.ptp(subsets.F, axis=0)
        np.testing.assert_allclose(drawn(ax)[f"family {subset.label}"].get_ydata(), expected)


def test_one_variable_own_reference_strays_and_alternatives():
    x = np.concatenate([np.linspace(-3, -2, 21), np.linspace(2, 3, 21), [9]])
    share = np.append(abs(x[:-1]) - 2, 0.125)  # the last design is far from its like on the front
    subsets = find_subsets(x, np.column_stack([share, 1 - share]))
    artists = drawn(plot_decision_space(alternatives(subsets, [0.5, 0.5])))
    assert artists["alternative"].get_offsets().tolist() == [[-2.5, 0], [2.5, 1]]
    assert artists["stray"].get_offsets().tolist() == [[9, -1]]
    assert drawn(plot_objective_space(subsets, reference=[[0, 1]]))["true optima"].get_offsets().tolist() == [
        [0, 1]
    ]


def test_the_map_shows_every_site():
    problem = MapProblem({"work": [(0, 0)], "park": [(3, 0), (9, 9)]})
    res = minimize(problem, MMODEAID(20), ("n_eval", 200), seed=1)
    for source in (problem, res):
        artists = drawn(plot_map(source))
        assert ("family 0" in artists) == (source is res)
        for kind, sites in problem.sites.items():
            np.testing.assert_array_equal(artists[kind].get_offsets(), sites)


def test_history_scores_every_generation_and_tells_runs_apart():
    problem, ax = get_problem("MMF4"), None
    for label, algorithm in [("ours", MMODEAID(10)), ("theirs", NSGA2(10))]:
        res = minimize(problem, algorithm, ("n_eval", 50), seed=1, save_history=True)
        ax = plot_history(res, ax, label=label)
        for name, key, truth in [("IGDX", "X", problem.pareto_set()), ("IGDF", "F", problem.pareto_front())]:
            line = drawn(ax)[f"{label}: {name}"]
            expected = [cdist(truth, step.opt.get(key)).min(axis=1).mean() for step in res.history]
            assert list(line.get_xdata()) == [10, 20, 30, 40, 50]
            np.testing.assert_allclose(line.get_ydata(), expected)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 4
    assert list(drawn(plot_history(res, indicators=[IGDX([[0, 0]])]))) == ["IGDX"]


def test_bad_input_is_explained_and_opens_no_figure():
    subsets = true_subsets("MMF9")
    res = minimize(subsets.problem, MMODEAID(10), ("n_eval", 20), seed=1)
    for call, message in [
        (lambda: plot_subsets(subsets.X), r"find_subsets\(X, F\)"),
        (lambda: plot_subsets(subsets, Figure().subplots()), "pair of matplotlib Axes"),
        (lambda: plot_decision_space(subsets, Figure()), "one matplotlib Axes"),
        (lambda: plot_decision_space(subsets, Figure().add_subplot(projection="3d")), "three columns"),
        (lambda: plot_decision_space(subsets, reference=np.eye(3)), "reference must have shape"),
        (lambda: plot_map(subsets), "needs a MapProblem"),
        (lambda: plot_history(res), "save_history=True"),
        (lambda: plot_history(subsets), "pymoo result"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
    assert not plt.get_fignums()


def test_the_noise_between_equal_optima_is_not_magnified():
    subsets = find_subsets([[-1.0], [1.0]], [[1000.0], [1000.0 + 1e-10]])
    assert np.ptp(plot_objective_space(subsets).get_xlim()) >= 50
