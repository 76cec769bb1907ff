"""The report says what the runs show, also when they fail, and keeps labels as text."""

import csv
import re
import shutil
import subprocess

import pandas as pd
import pytest
from study_problems import SMALL, Fragile, Impossible, Mirror

from pymoo_mmode_aid.study import StudyError, load_curves, load_study, run_study, write_report
from pymoo_mmode_aid.study._document import Bold, Table, latex
from pymoo_mmode_aid.study._figures import convergence_figure

ODD = r"=1+1 |$x^$ 5% & <b>_\input{a}"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    directory = tmp_path_factory.mktemp("study")
    problems = ["MMF1", Mirror(), Impossible()]
    run_study(directory, {"MMODEAID": "MMODEAID", "Fragile": Fragile}, problems, 5, **SMALL)
    run_study(directory, {ODD: "NSGA2"}, problems[:2], 3, **SMALL)
    write_report(directory)
    return directory


def read(study, name):
    return (study / "report" / name).read_text(encoding="utf-8-sig")


def section(text, heading):
    """Return the cells of the Markdown table under a heading, by their row's first cell."""
    lines = text.split(f"# {heading}\n")[1].split("\n#")[0].splitlines()
    rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in lines if line.startswith("|")]
    assert len({len(row) for row in rows}) == 1
    return {row[0].strip(): [cell.strip() for cell in row[1:]] for row in rows}


def test_the_tables_hold_the_means_of_the_runs(study):
    runs = load_study(study).query("problem == 'MMF1' and algorithm == 'MMODEAID'")
    summary = pd.read_csv(study / "report" / "summary.csv").set_index(["metric", "problem", "algorithm"])
    for metric, title in {"igdx": "IGDX", "igdf": "IGDF", "psp": "PSP", "cpu_time": "CPU time"}.items():
        cell = f"{runs[metric].mean():.3e} ({runs[metric].std():.1e})"
        assert section(read(study, "report.md"), title)["MMF1"][0].strip("*") == cell
        assert cell in read(study, "report.tex")
        assert summary["mean"][metric, "MMF1", "MMODEAID"] == pytest.approx(runs[metric].mean())


def test_failures_counts_and_pooling_are_stated(study):
    text = read(study, "report.md")
    overview, igdx = section(text, "Study report"), section(text, "IGDX")
    assert overview["Fragile"] == ["3", "5", "15", "3", "4"]
    assert list(overview.values())[-1] == ["2", "3", "6", "0", "0"]
    assert "†4/5" in igdx["MMF1"][1]
    assert "**" not in igdx["MMF1"][1]
    assert igdx["Impossible"] == ["no score †0/5", "no score †0/5 =", "not run"]
    for phrase in [
        "RuntimeError: the licence server is down",
        "do not all have the same number of runs",
        "No Pareto set is known for Mirror, Impossible.",
        "(2 of 3)",
    ]:
        assert phrase in text


def test_marks_totals_and_ranks_show_a_clear_winner(tmp_path):
    algorithms = {"tiny": lambda n: Fragile(2), "MMODEAID": "MMODEAID"}
    run_study(tmp_path, algorithms, "MMF1", range(3, 8), **SMALL | {"pop_size": 60})
    text = write_report(tmp_path).read_text(encoding="utf-8")
    assert re.fullmatch(r"\*\*.* \+\*\*", section(text, "IGDX")["MMF1"][1])
    assert section(text, "IGDX")["+/-/="] == ["", "1/0/0"]
    assert section(text, "Friedman ranks")["MMODEAID"][0] == "**1.00**"
    assert "igdx,MMODEAID,1,0,0" in read(tmp_path, "totals.csv")
    text = write_report(tmp_path, baseline="mmode-aid").read_text(encoding="utf-8")
    assert section(text, "Rank-sum tests")["all"][:2] == ["tiny", "0/1/0"]


def test_labels_stay_text(study):
    assert (
        section(read(study, "report.md"), "IGDX")["Problem"][-1] == r"=1+1 \|\$x^\$ 5% \& \<b\>\_\\input{a}"
    )
    assert r"\$x\textasciicircum{}\$ 5\% \& " in read(study, "report.tex")
    assert r"\input" not in read(study, "report.tex")
    for name in ("runs", "summary", "totals", "ranks", "curves"):
        cells = [cell for row in csv.reader(read(study, f"{name}.csv").splitlines()) for cell in row]
        assert f"'{ODD}" in cells
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)


def test_every_figure_that_is_referred_to_exists(study):
    stems = re.findall(r"\]\((.*)\.png\)", read(study, "report.md"))
    assert stems == ["ranks", "convergence-igdx-1", "convergence-igdf-1"]
    assert re.findall(r"\{([\w-]*)\.pdf\}", read(study, "report.tex")) == stems
    for stem in stems:
        assert (study / "report" / f"{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert (study / "report" / f"{stem}.pdf").read_bytes().startswith(b"%PDF")


def test_curves_are_medians(study):
    query = "algorithm == 'MMODEAID' and problem == 'Mirror' and checkpoint == 4"
    written = pd.read_csv(study / "report" / "curves.csv").query(query)["igdx"].item()
    assert written == pytest.approx(load_curves(study).query(query)["igdx"].median())


def test_many_curves_differ_without_colour_and_all_have_a_legend_entry():
    names = [f"_{i}" for i in range(17)]
    curves = pd.DataFrame({"algorithm": names, "problem": "P", "n_evaluated": 10, "igdx": range(17)})
    figure = convergence_figure(curves, "igdx", ["P"], names, names[0])
    lines = figure.axes[0].lines
    assert [line.get_ydata()[0] for line in lines] == list(range(17))
    assert len({(line.get_marker(), line.get_linestyle()) for line in lines}) == 17
    assert [text.get_text() for text in figure.legends[0].get_texts()] == names


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_the_latex_compiles(study, tmp_path):
    compile_latex(shutil.copytree(study / "report", tmp_path / "report"))


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_any_text_and_any_length_compile_in_one_pass(tmp_path):
    scripts = [*range(0x530), *range(0x1E00, 0x2200), 0x4E2D, 0xD800, 0xFB01, 0xFFFD, 0x1F600]
    every = "".join(map(chr, scripts))
    rows = [[every[i : i + 60], Bold(every[i : i + 5])] for i in range(0, len(every), 60)]
    blocks = [every, Table(["x" * 9000, "[1]"], rows), Table(["*"] * 20, [["W" * 30] * 20] * 120)]
    (tmp_path / "report.tex").write_text(latex(blocks), encoding="ascii")
    log = compile_latex(tmp_path)
    assert not re.search("Rerun|Overfull|Missing character", log)


def compile_latex(folder):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "report.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return (folder / "report.log").read_text(errors="replace")


def test_latex_keeps_the_characters_that_it_can_set():
    assert r"\'{e} $\sigma$ $\mu$ {\fontencoding{T1}\selectfont\k{a}} {[}U+4E2D{]}" in latex(["é σ µ ą 中"])


def test_a_full_disk_keeps_the_earlier_report(study, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("No space left on device")

    output = shutil.copytree(study / "report", tmp_path / "report")
    before = {path: path.read_bytes() for path in output.iterdir()}
    monkeypatch.setattr("os.fsync", full_disk)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **kwargs: None)  # for speed
    with pytest.raises(OSError, match="No space"):
        write_report(study, output, algorithms=["Fragile"])
    assert {path: path.read_bytes() for path in output.iterdir()} == before


def test_a_selection_of_one_algorithm_replaces_an_earlier_report(study, tmp_path):
    output = shutil.copytree(study / "report", tmp_path / "report")
    text = write_report(study, output, algorithms=["fragile"]).read_text(encoding="utf-8")
    assert section(text, "IGDX")["Problem"] == ["Fragile"]
    assert "Friedman" not in text
    assert not (output / "ranks.png").exists()


def test_algorithms_with_no_problem_in_common_and_no_score(tmp_path):
    run_study(tmp_path, Fragile, "MMF1", [2], **SMALL)
    run_study(tmp_path, {"other": Fragile}, "MMF2", [2], **SMALL)
    text = write_report(tmp_path).read_text(encoding="utf-8")
    assert "There is no problem that every algorithm has runs on." in text
    assert section(text, "IGDX")["MMF2"] == ["not run", "no score †0/1"]


def test_bad_input(study, tmp_path):
    with pytest.raises(ValueError, match="Did you mean 'Fragile'"):
        write_report(study, tmp_path, baseline="Fragil")
    with pytest.raises(ValueError, match="is a file"):
        write_report(study, study / "study.json")
    (tmp_path / "study.json").write_text('{"format": 1}')
    with pytest.raises(StudyError, match="no finished run"):
        write_report(tmp_path)
