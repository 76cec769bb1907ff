"""Tables as people save them give the clean table's values, or a message that names the cause."""

import re
import tracemalloc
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
    "negatives in brackets": re.sub(r"-([\d.]+)", r"(\1)", TEXT),
    "trailing minus": re.sub(r"-([\d.]+)", r"\1-", TEXT),
    "units in cells": TEXT.replace(".125", ".125 kg"),
    "title": "Bracket study; mass, by Ann\n\nobjective,mass\n" + TEXT,
    "separator line": "sep=;\n" + GERMAN,
    "savetxt": "# " + TEXT,
    "savetxt with spaces": "# " + CLEAN.to_csv(index=False, sep=" "),
    "units in the header": TEXT.replace("mass", "mass [kg]"),
    "comments": "# The mass and stiffness of each bar\n"
    + TEXT.replace("\nNone", "\n# None,1,2,3,4\nNone", 1),
    "two logs in one": CLEAN[:5].to_csv(index=False) + CLEAN[5:].iloc[:, ::-1].to_csv(index=False),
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
    "remarks without a heading": HEADER + "\n" + BODY.replace("\n", ",better\n").replace("better", "no", 5),
    "one remark without a heading": GERMAN.replace(";-1,0", ";-1,0;see Ann"),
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
    (TEXT.replace("mass", "mass1").replace("length", "masses"), "Did you mean 'mass1' or 'masses'"),
    (TEXT.replace("mass", "mass [kg]").replace("length", "mass [lb]"), "'mass' may mean"),
    (BODY, "no header. Name the objectives by the positions of their columns, from 1 to 4"),
    (TEXT.replace("length", "mass"), "2 columns are named 'mass'"),
    (TEXT.replace("mass", "Maße").encode("cp1252"), "no column 'mass'.* read as cp1252.* --encoding"),
    ("x,mass,stiffness,metal\n1,2,5,3,oak\n2,3,5,4,tin\n", "Line 2 has 5 fields"),
    ("x,mass,stiffness,metal\n1.5,2,3,oak\n2,3,5,4,tin\n", "Line 3 has 5 fields"),
    ("x\tmass\tstiffness\tmetal\n1\t7\t2\t3\toak\n2\t8\t5\t4\ttin\n", "Give each column a heading"),
    (HEADER + "\n" + BODY.replace("\n", ",fine\n") * 2 + "oak,1,2,5,3", "Line 26 has 5 fields"),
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
def test_only_an_objective_without_a_number_costs_its_row(read, cell):
    table = read("Title\n" + TEXT.replace("1600.25", cell).replace(",3.125", f",{cell}"))
    assert table.frame.index.tolist() == [3, 4, *range(6, 15)]
    assert table.frame["length"].isna().tolist() == [False, True, *[False] * 9]
    assert any(note.startswith("Set aside line 5: 'mass'") and cell in note for note in table.notes)
    is_slip = cell not in ("", "NaN")
    assert (
        f"In 'length', read as empty, being no finite number: {cell!r} (line 4)." in table.notes
    ) == is_slip


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1252", "2 m²"),
        ("cp1252", "chêne à 20 °C"),
        ("cp1250", "miedź łączona"),
        ("cp1251", "нержавеющая сталь"),
        ("gbk", "铝合金材料"),
        ("cp932", "アルミ合金"),
    ],
)
def test_a_code_page_is_guessed_with_a_note(read, encoding, word):
    data = TEXT.replace("Stahl geglüht", word).encode(encoding)
    table = read(data)
    (guess,) = re.findall(r"read as (\w+)\. .* give --encoding", table.notes[0])
    assert table.frame["material"].iloc[0] == word.encode(encoding).decode(guess)
    assert table.frame["mass"].tolist() == CLEAN["mass"].tolist()
    assert guess == "cp1252" or encoding != "cp1252"
    assert read(data, encoding=encoding).frame["material"].iloc[0] == word


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("word", ["σ_max", "±", "ÄÖÜ", "钢", "Сталь"])
def test_unicode_is_read_exactly(read, encoding, word):
    assert read(TEXT.replace("Stahl geglüht", word).encode(encoding)).frame["material"].iloc[0] == word


def test_a_wrong_encoding_is_refused_unless_the_file_names_its_own(read):
    with pytest.raises(ValueError, match="not text in the encoding ascii"):
        read(TEXT, encoding="ascii")
    assert_clean(read(TEXT.encode("utf-16"), encoding="cp1251"))


def test_a_damaged_workbook_is_read_rightly_or_refused(read, tmp_path):
    workbook(data=ROWS).save(tmp_path / "whole.xlsx")
    whole, refusals = (tmp_path / "whole.xlsx").read_bytes(), []
    for place in range(4, len(whole), 23):
        try:
            assert_clean(read(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]))
        except ValueError as error:
            refusals.append(str(error))
    assert len(refusals) > 100
    assert all("damaged" in message or "too large" in message for message in refusals)


@pytest.mark.parametrize("form", ["[h]:mm:ss", "yyyy-mm-dd"])
@pytest.mark.parametrize("value", [1e10, -1e15, 1e300])
def test_a_time_beyond_the_calendar_gives_no_traceback(read, form, value):
    book = workbook(data=ROWS)
    book["data"]["E1"], book["data"]["E2"] = "runtime", value
    book["data"]["E2"].number_format = form
    try:
        outcome = read(book).frame["mass"].tolist()
    except ValueError as error:
        outcome = str(error)
    assert outcome == CLEAN["mass"].tolist() or "damaged" in outcome


@pytest.mark.parametrize("columns", [slice(None), slice(1, None)])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), ("\t", ","), (";", ","), (" ", "."), (" ", ",")])
@pytest.mark.parametrize("title", ["", "# Study 7 of 12, bars\n"])
def test_a_file_without_a_header_is_read_by_position(read, title, sep, decimal, columns):
    frame = CLEAN.iloc[:, columns].copy()
    frame.iloc[4, -2:] = frame.shape[1] - 1, frame.shape[1]  # a row that spells the options
    text = title + frame.to_csv(index=False, header=False, sep=sep, decimal=decimal, float_format="%g")
    table = read(text, [str(frame.shape[1] - 1)], [str(frame.shape[1])])
    assert table.frame.to_numpy().tolist() == frame.to_numpy().tolist()
    assert table.maximize == [f"column {frame.shape[1]}"]


def test_a_first_design_with_a_word_is_no_header(read):
    table = read(BODY.replace("1500.25", "auto"), ["3"], ["4"])
    assert (len(table.frame), table.variables) == (12, ["column 1", "column 2"])


def test_positions_also_serve_under_a_header(read):
    assert_clean(read("Title\n" + TEXT, ["3"], ["stiffness"]))
    assert_clean(read(TEXT, ["3"], ["4"]))
    assert read(workbook(data=ROWS[1:]), ["3"], ["4"]).frame.to_numpy().tolist() == ROWS[1:]
    assert read(TEXT.replace("mass", "2030"), ["2030"]).minimize == ["2030"]


def test_the_column_numbers_that_pandas_writes_are_no_design(read):
    table = read(pd.DataFrame(CLEAN.to_numpy()[:, 1:]).to_csv(index=False), ["1"], ["2"])
    assert table.frame["1"].tolist() == CLEAN["mass"].tolist()


@pytest.mark.parametrize("cell", ["1 days 02:03:04.500000", "1 day, 2:03:04.5", "26:03:04.5"])
def test_a_duration_is_read_in_seconds(read, cell):
    assert read(f'x,mass,stiffness\n1,"{cell}",2\n2,0:00:07,3\n').frame["mass"].tolist() == [93784.5, 7]


def test_a_rare_word_among_grades_is_an_option(read):
    grades = ["6061", "7075"] * 5 + ["steel"] * 2
    assert read(CLEAN.assign(material=grades).to_csv(index=False)).frame["material"].tolist() == grades
    sizes = ["(3,3)", "(5,5)"] * 6
    assert read(CLEAN.assign(material=sizes).to_csv(index=False)).frame["material"].tolist() == sizes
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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_too_many_rows_are_refused_before_they_are_split(tmp_path, encoding):
    (path := tmp_path / "long.csv").write_text(HEADER + "\na,1,2,3" * 2 * MAX_ROWS, encoding=encoding)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="too large: over 250,000 rows"):
            read_table(path, ["mass"])
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size * 4
    finally:
        tracemalloc.stop()


def test_the_row_limit_counts_rows_and_not_lines(read, monkeypatch):
    monkeypatch.setattr("pymoo_mmode_aid.tables._cells.MAX_ROWS", 12)
    monkeypatch.setattr("pymoo_mmode_aid.tables._body.MAX_ROWS", 12)
    assert_clean(read(CLEAN.assign(note="a\n" * 30).to_csv(index=False)))
    with pytest.raises(ValueError, match="too large"):
        read(TEXT + "oak,1,2,3")


def test_too_large_is_refused(read, tmp_path):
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
