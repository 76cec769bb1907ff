"""A study's directory: one JSON file per algorithm and per problem, and one NumPy archive per run.

Every file appears whole or not at all, and none is shared between runs, so a study may be killed at
any moment and several processes may add to it at once. The package's docstring has the format.
"""

import io
import json
import os
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._files import write_whole
from ._parameters import changes, checksum

# Format 2 adds designs that are stored as codes. Whatever has none stays readable as format 1.
FORMAT = 2

Kind = Literal["algorithm", "problem"]

_KINDS: tuple[Kind, Kind] = ("algorithm", "problem")
_ENTRY_FIELDS = {"label", "position", "settings", "checksum"}
_RECORD_FIELDS = {
    *("format", "algorithm", "problem", "seed", "checksums", "versions", "status", "error"),
    *("pop_size", "n_eval", "n_evaluated", "n_points", "wall_time", "cpu_time"),
    *("igdx", "igdf", "cover_rate", "curve"),
}


class StudyError(ValueError):
    """A study cannot be read or continued: its settings differ, or a file is damaged or too new."""


@dataclass
class Run:
    """What is stored of one run: a JSON-ready record, and arrays by name."""

    record: dict[str, Any]
    arrays: dict[str, np.ndarray] = field(default_factory=dict)


def file_name(label: str) -> str:
    """Return a name that is safe on every file system, and distinct also where letter case is ignored."""
    stem = re.sub(r"[^A-Za-z0-9_-]+", "_", label)[:40].strip("_-")
    return f"{stem or 'label'}-{checksum(label)[:8]}"


def settings_checksum(settings: dict[str, Any]) -> str:
    """Return the digest that ties a run to the settings it was made with."""
    return checksum(json.dumps(settings, sort_keys=True))


def run_key(record: dict[str, Any]) -> tuple[str, str, int]:
    """Return what identifies a run."""
    return record["algorithm"], record["problem"], record["seed"]


def _format_for(problem_settings: dict[str, Any]) -> int:
    return 2 if "variables" in problem_settings else 1


def _write(path: Path, data: bytes, *, replace: bool = True) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, data, replace=replace)


def _json(content: dict[str, Any]) -> bytes:
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


def _check_format(path: Path, found: object) -> None:
    if not isinstance(found, int) or found < 1:
        raise StudyError(f"{path} is damaged: it has no valid format number. Restore it from a copy.")
    if found > FORMAT:
        raise StudyError(
            f"{path} has format {found}, but this release reads formats up to {FORMAT}. "
            "Upgrade pymoo_mmode_aid."
        )


def _read_json(path: Path, fields: set[str]) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise StudyError(f"{path} is damaged: {error}. Restore it from a copy.") from None
    if not (isinstance(content, dict) and fields <= content.keys()):
        raise StudyError(f"{path} is damaged: it must hold {', '.join(sorted(fields))}.")
    return content


def _visible(folder: Path, pattern: str) -> list[Path]:
    return sorted(path for path in folder.glob(pattern) if not path.name.startswith("."))


class Store:
    """The files of one study. With `create`, the directory need not hold a study yet."""

    def __init__(self, directory: str | os.PathLike[str], *, create: bool = False) -> None:
        self.directory = Path(directory).expanduser()
        self._marker = marker = self.directory / "study.json"
        self._registered: dict[tuple[Kind, str], dict[str, Any]] = {}
        if self.directory.is_file():
            raise StudyError(f"{self.directory} is a file, but a study is a directory.")
        if not marker.exists():
            if not create:
                raise StudyError(f"There is no study in {self.directory}: it has no study.json.")
            _write(marker, _json({"format": 1}), replace=False)
        _check_format(marker, _read_json(marker, {"format"})["format"])

    def entries(self, kind: Kind) -> dict[str, dict[str, Any]]:
        """Return the stored algorithms or problems by label, in the order in which they were added."""
        entries = []
        for path in _visible(self.directory / f"{kind}s", "*.json"):
            entry = _read_json(path, _ENTRY_FIELDS)
            if (
                entry["checksum"] != settings_checksum(entry["settings"])
                or path.stem != file_name(str(entry["label"]))
                or not isinstance(entry["position"], int)
            ):
                raise StudyError(f"{path} was edited, renamed or damaged. Restore it from a copy.")
            entries.append(entry)
        return {e["label"]: e for e in sorted(entries, key=lambda e: (e["position"], e["label"]))}

    def register(self, wanted: dict[Kind, dict[str, dict[str, Any]]]) -> None:
        """Add settings by kind and label, or refuse all of them if one contradicts stored runs."""
        stored = {kind: self.entries(kind) for kind in wanted}
        outdated = []
        for kind, label, settings in _each(wanted):
            if label in stored[kind] and changes(stored[kind][label]["settings"], settings):
                paths = self._run_paths(kind, label)
                # A label whose runs all raised has no results to mix with, so its bug may be fixed.
                if any(self._read(path).record["status"] != "failed" for path in paths):
                    raise self._conflict(kind, label, stored[kind][label]["settings"], settings)
                outdated += [*paths, self._entry_path(kind, label)]
        for path in outdated:
            path.unlink(missing_ok=True)
        needed = max(map(_format_for, wanted["problem"].values()))
        if needed > _read_json(self._marker, {"format"})["format"]:
            _write(self._marker, _json({"format": needed}))
        for kind, label, settings in _each(wanted):
            path = self._entry_path(kind, label)
            if not path.exists():
                position = stored[kind].get(label, {}).get("position", len(_visible(path.parent, "*.json")))
                entry = {"label": label, "position": position, "settings": settings}
                _write(path, _json(entry | {"checksum": settings_checksum(settings)}), replace=False)
            found = self._registered[kind, label] = _read_json(path, _ENTRY_FIELDS)
            if changes(found["settings"], settings):
                raise self._conflict(kind, label, found["settings"], settings)

    def save(self, run: Run, *, replace: bool = True) -> None:
        """Store a run of a registered algorithm and problem."""
        algorithm, problem = (self._registered[kind, run.record[kind]] for kind in _KINDS)
        record = {
            "format": _format_for(problem["settings"]),
            **run.record,
            "checksums": {"algorithm": algorithm["checksum"], "problem": problem["checksum"]},
        }
        members: dict[str, Any] = {"record": np.array(json.dumps(record, allow_nan=False).encode())}
        members.update(run.arrays)
        buffer = io.BytesIO()
        np.savez(buffer, **members)
        _write(self.run_path(*run_key(record)), buffer.getvalue(), replace=replace)

    def records(self) -> list[dict[str, Any]]:
        """Return the record of every run, having checked each file and the settings it was made with."""
        paths = self._run_paths()  # listed first: another process adds a label before its runs
        entries = {"algorithm": self.entries("algorithm"), "problem": self.entries("problem")}
        records = []
        for path in paths:
            record = self._read(path).record
            for kind, known in entries.items():
                label = record[kind]
                if label not in known:
                    raise StudyError(
                        f"{path} is a run of the {kind} {label!r}, but {kind}s/{file_name(label)}.json "
                        "is missing. Restore that file, or delete the runs."
                    )
                if known[label]["checksum"] != record["checksums"][kind]:
                    raise StudyError(
                        f"{path} was made with other settings of the {kind} {label!r} than this study's. "
                        "Delete it and run the study again."
                    )
            records.append(record)
        return records

    def load(self, algorithm: str, problem: str, seed: int) -> Run:
        """Return a run with its arrays."""
        path = self.run_path(algorithm, problem, seed)
        if not path.exists():
            raise StudyError(f"{self.directory} has no run of {algorithm!r} on {problem!r} with seed {seed}.")
        return self._read(path, with_arrays=True)

    def run_path(self, algorithm: str, problem: str, seed: int) -> Path:
        """Return the place of a run's file."""
        return self.directory / "runs" / file_name(algorithm) / file_name(problem) / f"{seed}.npz"

    def _entry_path(self, kind: Kind, label: str) -> Path:
        return self.directory / f"{kind}s" / f"{file_name(label)}.json"

    def _run_paths(self, kind: Kind | None = None, label: str = "") -> list[Path]:
        algorithm, problem = (file_name(label) if kind == level else "*" for level in _KINDS)
        return _visible(self.directory / "runs", f"{algorithm}/{problem}/*.npz")

    def _read(self, path: Path, with_arrays: bool = False) -> Run:
        data = path.read_bytes()
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                # Reading a member verifies its CRC.
                members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
            record = json.loads(_array(members.pop("record")).item())
            _check_format(path, record["format"])
            if missing := (_RECORD_FIELDS - record.keys()) | ({"X", "F"} - members.keys()):
                raise ValueError(f"it lacks {', '.join(sorted(missing))}")
            home = self.run_path(*run_key(record))
            arrays = {name: _array(member) for name, member in members.items() if with_arrays}
        except StudyError:
            raise
        except Exception as error:  # zipfile, NumPy and json have many ways to fail on arbitrary bytes
            raise StudyError(
                f"{path} is damaged ({error}). Delete it and run the study again to replace it."
            ) from None
        if home != path:
            raise StudyError(f"{path} holds the run that belongs at {home}. Move it there or delete it.")
        return Run(record, arrays)

    def _conflict(self, kind: Kind, label: str, stored: dict[str, Any], given: dict[str, Any]) -> StudyError:
        return StudyError(
            f"The {kind} {label!r} has other settings than its runs in {self.directory}: "
            f"{changes(stored, given)}. Restore them, or use another label or directory."
        )


def _array(member: bytes) -> np.ndarray:
    return np.load(io.BytesIO(member), allow_pickle=False)


def _each(wanted: dict[Kind, dict[str, dict[str, Any]]]) -> Iterator[tuple[Kind, str, dict[str, Any]]]:
    for kind, by_label in wanted.items():
        for label, settings in by_label.items():
            yield kind, label, settings
