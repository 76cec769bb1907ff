"""Tables as people save them give the clean table's values, or a message that names the cause."""

import re
import unicodedata
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pymoo_mmode_aid.tables import MAX_BYTES, MAX_ROWS, read_table

CLEAN = pd.DataFrame(
    {
        "material": ["Stahl geglüht", "Alu, 6061", "None"] * 4,
        "length": 1500.25 + 100 * np.arange(12),
        "mass": 1.125 + np.arange(12),
        "stiffness": 0.5 * np.arange(12) - 2,
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, BODY = TEXT.split("\n", 1)
GERMAN = CLEAN.to_csv(index=False, sep=";", decimal=",")
ROWS = [list(CLEAN), *CLEAN.to_numpy().tolist()]


@pytest.fixture
def read(tmp_path):
    def read(content, minimize=("mass",), maximize=("stiffness",), **options):
        path = tmp_path / "table"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, minimize, maximize, **options)

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def assert_clean(table):
    assert [name.lower() for name in table.variables] == ["length", "material"]
    used = table.frame[table.variables[::-1] + table.minimize + table.maximize]
    assert used.to_numpy().tolist() == CLEAN.to_numpy().tolist()


SAME = {
    "clean": TEXT,
    **{name: TEXT.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]},
    "decomposed accents": unicodedata.normalize("NFD", TEXT),
    "old Mac": TEXT.replace("\n", "\r"),
    "Windows": TEXT.replace("\n", "\r\n") + "\x1a",
    "other order": CLEAN.iloc[:, ::-1].to_csv(index=False),
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "spaces": CLEAN.to_csv(index=False, sep=" "),
    "decimal comma": GERMAN,
    "quoted decimal comma": CLEAN.to_csv(index=False, decimal=","),
    "thousands points": re.sub(r";(\d)(\d{3}),", r";\1.\2,", GERMAN),
    "thousands spaces": re.sub(r";(\d)(\d{3}),", ";\\1\u202f\\2,", GERMAN),
    "thousands commas": re.sub(r",(\d)(\d{3}\.25)", r',"\1,\2"', TEXT),
    "typeset minus": TEXT.replace("-", "−"),
    "units in cells": TEXT.replace(".125", ".125 kg"),
    "title": "Bracket study; mass, by Ann\n\nobjective,mass\n" + TEXT,
    "separator line": "sep=;\n" + GERMAN,
    "savetxt": "# " + TEXT,
    "empty rows": TEXT.replace("\n", "\n,,,\n  \n"),
    "empty column": TEXT.replace("\n", ",\n"),
    "capitals": HEADER.upper().replace(",", " , ") + "\n" + BODY,
    "capitals in a value": TEXT.replace("Alu", "ALU", 1),
    "units row": HEADER + "\n,mm,kg,N/mm\n" + BODY,
    "total": TEXT + "Total,24603,79.5,9\n",
    "unlabelled total": TEXT + ",24603,79.5,9\n",
    "mean": TEXT + "Average,2050.25,6.625,0.75\n",
    "pandas index": CLEAN.to_csv(),
    "shuffled ids": CLEAN.assign(**{"Design ID": np.arange(12) * 5 % 12 + 100}).to_csv(index=False),
    "names": CLEAN.assign(name=list("abcdefghijkl")).to_csv(index=False),
    "remarks": CLEAN.assign(remark=["see Ann", *[""] * 11], state="ok").to_csv(index=False),
    "workbook": workbook(data=ROWS),
    "later sheet": workbook(notes=[["About"]], data=[["Title"], [], *([None, *row] for row in ROWS)]),
    "numbers as text": workbook(data=[[str(cell) for cell in row] for row in ROWS]),
}


@pytest.mark.parametrize("name", SAME)
def test_same_as_the_clean_table(read, name):
    assert_clean(read(SAME[name]))


REFUSED = [
    ("", "is empty"),
    (HEADER, "no rows"),
    (TEXT.replace("mass", "mass [kg]"), r"no column 'mass'. Did you mean 'mass \[kg\]'"),
    (TEXT.replace("length", "mass"), "2 columns are named 'mass'"),
    (TEXT.replace("Stahl geglüht", "Сталь").encode("cp1251"), "Line 2 .* --encoding"),
    (TEXT.encode().replace("ü".encode(), b"\xfc", 1), "Line 2 .* --encoding"),
    (TEXT.replace("1.125", "1,125", 1), "Line 2 has 5 fields"),
    (TEXT.replace('"', "").replace("Alu,", "Alu").replace("None", '"None', 1), "Line 4 .* not closed"),
    ("x;mass;stiffness\n1;1,125;2\n5;2,250;3\n", "'1,125' on line 2.* --decimal"),
    ("x,mass,stiffness\n1,light,2\n", r"No row can be used: 'mass' has no finite number \('light'\)"),
    ("mass,stiffness\n1,2\n3,4\n", "no variable"),
    (b"PK\x03\x04 cut short", "damaged"),
    (workbook(old=ROWS, new=ROWS), r"\['old', 'new'\]. Give --sheet"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    assert_clean(read(workbook(old=ROWS[:3], new=ROWS), sheet="New"))
    russian = read(TEXT.replace("None", "Сталь").replace("ü", "u").encode("cp1251"), encoding="cp1251")
    assert russian.frame["material"].iloc[2] == "Сталь"
    text = "x;mass;stiffness\n1;1,125;2\n5;2,250;3\n"
    assert read(text, decimal=",").frame["mass"].tolist() == [1.125, 2.25]
    assert read(text, decimal=".").frame["mass"].tolist() == [1125, 2250]
    assert read(TEXT, variables=["LENGTH"]).variables == ["length"]


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "#DIV/0!", "about 1600", "1e999"])
def test_a_row_without_a_number_is_set_aside_by_its_line(read, cell):
    table = read("Title\n" + TEXT.replace("1600.25", cell))
    assert table.frame.index.tolist() == [3, *range(5, 15)]
    assert table.frame["length"].dtype == float
    assert any(note.startswith("Set aside line 4: 'length'") and cell in note for note in table.notes)


def test_a_rare_word_among_grades_is_an_option(read):
    grades = ["6061", "7075"] * 5 + ["steel"] * 2
    assert read(CLEAN.assign(material=grades).to_csv(index=False)).frame["material"].tolist() == grades
    fits = ["H7", "h7"] * 6
    assert read(CLEAN.assign(material=fits).to_csv(index=False)).frame["material"].tolist() == fits


@pytest.mark.parametrize(
    ("usual", "slip"), [("steel", "Steel"), ("steel", "steel."), ("steel", "ｓｔｅｅｌ"), ("H7", "Ｈ７")]
)
def test_a_slip_in_typing_an_option_is_mended_with_a_note(read, usual, slip):
    table = read(CLEAN.assign(material=[slip, *[usual] * 5, *["oak"] * 6]).to_csv(index=False))
    assert table.frame["material"].tolist() == [usual] * 6 + ["oak"] * 6
    assert f"In 'material', read {slip!r} as {usual!r}." in table.notes


def test_a_lone_counting_column_is_the_variable(read):
    assert read("ribs,mass,stiffness\n1,1,1\n2,2,2\n3,3,3\n").variables == ["ribs"]


def test_merged_cells_hold_for_all_their_rows(read):
    book = workbook(data=[ROWS[0], *sorted(ROWS[1:])])
    book["data"].merge_cells("A2:A5")
    assert read(book).frame["material"].tolist() == sorted(CLEAN["material"])


def test_the_output_of_run_needs_no_names_and_keeps_every_digit(read):
    values = np.random.default_rng(1).normal(size=(20, 4)) * [1, 1e-9, 1e12, 1]
    lines = [",".join(f"{value:.17g}" for value in row) for row in values]
    table = read("\n".join(["x1,x2,f1,f2", *lines]), (), ())
    assert (table.variables, table.minimize, table.notes) == (["x1", "x2"], ["f1", "f2"], [])
    assert np.array_equal(table.frame, values)


def test_a_variable_of_run_may_be_called_f1(read):
    table = read("f1,f1_,f2\n440,1,2\n880,2,1\n", (), ())
    assert (table.variables, table.minimize) == (["f1"], ["f1_", "f2"])


def test_too_large_is_refused(read, tmp_path):
    with pytest.raises(ValueError, match=r"too large: .* lines"):
        read(HEADER + "\na,1,2,3" * (MAX_ROWS + 1))
    stray = workbook(data=ROWS)
    stray["data"]["XFD2000"] = 1
    with pytest.raises(ValueError, match="reaches cell XFD2000"):
        read(stray)
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match="too large: 100 MB"):
        read_table(tmp_path / "large.csv")


def test_another_archive_is_no_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", TEXT)
    with pytest.raises(ValueError, match="no workbook"):
        read_table(tmp_path / "a.zip")
