"""The stored format, and what happens to files that are damaged, foreign or too new."""

import json
import os
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from study_problems import SMALL, Fragile, Mirror

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, MPolygon
from pymoo_mmode_aid.rivals import HREA
from pymoo_mmode_aid.study import StudyError, load_curves, load_run, load_study, run_study, write_report

# Both were made by release 0.1.0, and are never to be regenerated.
FORMAT_1 = Path(__file__).parent / "data" / "study_format_1"
OF_OBJECTS = FORMAT_1.with_name("study_of_objects")
OLD_SETTING = SMALL | {"pop_size": 4, "n_eval": 12}


@pytest.fixture
def run_file(tmp_path):
    run_study(tmp_path, "NSGA2", "MMF1", 1, **SMALL)
    return next(tmp_path.glob("runs/*/*/1.npz"))


def read_record(path):
    with np.load(path, allow_pickle=False) as archive:
        return json.loads(archive["record"].item())


def edit_record(path, **changes):
    record = read_record(path) | changes
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"record": np.array(json.dumps(record).encode())})


def test_a_study_in_format_1_opens_and_extends(tmp_path):
    directory = shutil.copytree(FORMAT_1, tmp_path / "old")
    table = load_study(directory)
    assert list(table["problem"]) == ["MMF1", "MMF1", "Mirror", "Mirror"]
    assert list(table["status"]) == ["ok", "failed"] * 2
    assert list(table["pareto_set"]) == ["known", "known", "pooled", "pooled"]
    assert table["igdx"][0] == read_record(next(directory.glob("runs/*/MMF1-*/1.npz")))["igdx"]
    assert table["igdx"][2] == 0  # the only result is the pool
    assert len(load_curves(directory).dropna()) == 22
    assert load_run(directory, "Fragile", "MMF1", 1)[0].shape == (table["n_points"][0], 2)
    grown = run_study(
        directory, [Fragile, "NSGA2"], ["MMF1", Mirror], [1, 3], mix_versions=True, **OLD_SETTING
    )
    assert len(grown) == 10


def old_objects():
    algorithms = {
        "name": "MMODEAID",
        "paper": MMODEAID(keep_dominated=True),
        "plus": partial(MMODEAIDPlus, tolerance=0.3),
        "HREA": HREA(tolerance=0.2),
    }
    return {"algorithms": algorithms, "problems": {"Mirror": Mirror(), "polygons": MPolygon(3, 2)}}


def test_an_old_study_of_objects_reports_and_grows(tmp_path):
    directory = shutil.copytree(OF_OBJECTS, tmp_path / "old")
    assert "Made with pymoo_mmode_aid 0.1.0" in write_report(directory).read_text(encoding="utf-8")
    with pytest.raises(StudyError, match="mix_versions"):
        run_study(directory, seeds=2, **old_objects(), **OLD_SETTING)
    for n_seeds in (2, 3):  # the second time by the new runs' probes and traces
        table = run_study(directory, seeds=n_seeds, mix_versions=True, **old_objects(), **OLD_SETTING)
        assert list(table["status"]) == ["ok"] * 8 * n_seeds
    assert all(
        path.read_bytes() == (directory / path.relative_to(OF_OBJECTS)).read_bytes()
        for path in OF_OBJECTS.rglob("*.*")
    )
    assert {read_record(path)["format"] for path in directory.rglob("*.npz")} == {1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"problems": Mirror(shift=1.01)}, "stored designs give other values"),
        ({"algorithms": HREA(tolerance=0.3)}, "tolerance was 0.2 and is now 0.3"),
    ],
)
def test_an_old_study_still_refuses_a_change(tmp_path, change, message):
    directory = shutil.copytree(OF_OBJECTS, tmp_path / "old")
    with pytest.raises(StudyError, match=message):
        run_study(directory, seeds=2, mix_versions=True, **old_objects() | change, **OLD_SETTING)


def test_numpy_and_json_suffice_to_read_a_run(tmp_path, run_file):
    record, row = read_record(run_file), load_study(tmp_path).iloc[0]
    for key in ("algorithm", "problem", "seed", "igdx", "igdf", "cpu_time", "pop_size", "n_eval"):
        assert record[key] == row[key]
    with np.load(run_file, allow_pickle=False) as archive:
        assert archive["X"].shape == archive["F"].shape == (row["n_points"], 2)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-40],
        lambda data: data[:-200] + bytes([data[-200] ^ 1]) + data[-199:],  # one bit of F
    ],
)
def test_a_damaged_run_is_named_and_deleting_it_mends_the_study(tmp_path, run_file, damage):
    igdx = load_study(tmp_path)["igdx"][0]
    run_file.write_bytes(damage(run_file.read_bytes()))
    for call in (lambda: load_study(tmp_path), lambda: run_study(tmp_path, "NSGA2", "MMF1", 2, **SMALL)):
        with pytest.raises(StudyError, match=r"1\.npz is damaged"):
            call()
    run_file.unlink()
    assert run_study(tmp_path, "NSGA2", "MMF1", 1, **SMALL)["igdx"][0] == igdx


def test_pickled_arrays_are_not_loaded(tmp_path, run_file):
    np.savez(run_file, record=np.array([{"format": 1}], dtype=object))
    with pytest.raises(StudyError, match=r"damaged.*allow_pickle"):
        load_study(tmp_path)


@pytest.mark.parametrize("pattern", ["study.json", "algorithms/*", "problems/*"])
@pytest.mark.parametrize("content", [b'{"form', b"[]", b"\xff\x00\xfe"])
def test_a_damaged_json_file_is_named(tmp_path, run_file, pattern, content):
    path = next(tmp_path.glob(pattern))
    path.write_bytes(content)
    with pytest.raises(StudyError, match=f"{path.name} is damaged"):
        load_study(tmp_path)


def test_edited_or_missing_settings_are_noticed(tmp_path, run_file):
    path = next(tmp_path.glob("problems/*"))
    path.write_text(path.read_text().replace('"n_eval": 60', '"n_eval": 70'))
    with pytest.raises(StudyError, match="was edited"):
        load_study(tmp_path)
    path.unlink()
    with pytest.raises(StudyError, match="is missing"):
        load_study(tmp_path)


def test_runs_copied_from_elsewhere_are_noticed(tmp_path, run_file):
    run_study(tmp_path / "other", "NSGA2", "MMF1", [2], **SMALL | {"n_eval": 70})
    copy = Path(shutil.copy(next(tmp_path.glob("other/runs/*/*/2.npz")), run_file.parent))
    with pytest.raises(StudyError, match="other settings of the problem 'MMF1'"):
        load_study(tmp_path)
    shutil.copy(run_file, copy)
    with pytest.raises(StudyError, match="belongs at"):
        load_study(tmp_path)


def test_a_newer_format_is_refused(tmp_path, run_file):
    edit_record(run_file, format=3)
    with pytest.raises(StudyError, match=r"1\.npz has format 3.*Upgrade"):
        load_study(tmp_path)
    (tmp_path / "study.json").write_text('{"format": 3}')
    with pytest.raises(StudyError, match=r"study\.json has format 3.*Upgrade"):
        run_study(tmp_path, "NSGA2", "MMF1", 1, **SMALL)


@pytest.mark.parametrize("package", ["pymoo_mmode_aid", "pymoo"])
def test_versions_mix_only_on_request(tmp_path, run_file, package):
    edit_record(run_file, versions=read_record(run_file)["versions"] | {package: "0.0.1"})
    assert len(run_study(tmp_path, "NSGA2", "MMF1", 1, **SMALL)) == 1  # nothing to add
    with pytest.raises(StudyError, match=rf"{package} 0\.0\.1.*mix_versions"):
        run_study(tmp_path, "NSGA2", "MMF1", 2, **SMALL)
    assert len(run_study(tmp_path, "NSGA2", "MMF1", 2, mix_versions=True, **SMALL)) == 2
    assert "made with different versions" in write_report(tmp_path).read_text(encoding="utf-8")


def test_a_write_that_fails_leaves_no_part_of_a_file(tmp_path, run_file, monkeypatch):
    def full_disk(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        run_study(tmp_path, "NSGA2", "MMF1", 2, **SMALL)
    assert list(run_file.parent.iterdir()) == [run_file]


def test_hard_links_are_not_needed_and_hidden_files_are_ignored(tmp_path, monkeypatch):
    def unsupported(source, target):
        raise PermissionError

    monkeypatch.setattr(os, "link", unsupported)
    run_study(tmp_path, "NSGA2", "MMF1", 1, **SMALL)
    (next(tmp_path.glob("runs/*/*")) / "._1.npz").write_bytes(b"left by a file manager")
    assert len(load_study(tmp_path)) == 1


def test_any_label_stays_inside_the_directory_and_apart_from_the_others(tmp_path):
    labels = ["../../up", "a/b", "a_b", "A_B", "CON", "..", "算法", "*", "x" * 400]
    table = run_study(tmp_path / "a" / "s", dict.fromkeys(labels, "NSGA2"), {"/": "MMF1"}, 1, **SMALL)
    assert list(table["algorithm"]) == labels
    found = list(tmp_path.rglob("*.npz"))
    assert {path.parents[2] for path in found} == {tmp_path / "a" / "s" / "runs"}
    assert len({str(path).lower() for path in found}) == len(labels)
