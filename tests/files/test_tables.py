"""A table gives the same result however it was saved, or a message that names the cause."""

import csv
import random

import pandas as pd
import pytest
from command_line import rows_of, run

MODEL = """
param volume default 10; param t default 0; param T default 0; param y{1..2, 1..3} default 0;
var x;
minimize f: (x - volume)^2 + t + 10 * T + y[2,3];
"""
PLAIN = 'site,volume,"y[2,3]"\nZürich,10.5,3\nOslo,1234.5,-0.25\n'


@pytest.fixture
def sweep(write, tmp_path):
    model = write(MODEL)

    def sweep_table(table, *arguments, expect=0):
        path = tmp_path / "table.csv"
        path.write_bytes(table if isinstance(table, bytes) else table.encode())
        return run("sweep", model, "--table", path, *arguments, expect=expect)

    return sweep_table


FORMS = {
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 big-endian without a mark": PLAIN.encode("utf-16-be"),
    "windows-1252": PLAIN.encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "blank rows": "\n" + PLAIN.replace("\n", "\n\n,,\n"),
    "title": "Volume,,\nOrders for week 7\n\n" + PLAIN,
    "separator hint": "sep=,\n" + PLAIN,
    "unquoted subscripts": PLAIN.replace('"', ""),
    "letter case": PLAIN.replace("volume", "VOLUME").replace("y[", "Y["),
    "spaces": 'site , volume, "y[2, 3]" \n Zürich ,10.5 , 3\nOslo,\u00a01234.5, -0.25\n',
    "tabs": "site\tvolume\ty[2,3]\nZürich\t10.5\t3\nOslo\t1234.5\t-0.25\n",
    "decimal commas": "site;volume;y[2,3]\nZürich;10,5;3\nOslo;1.234,5;-0,25\n",
    "grouped thousands": PLAIN.replace("1234.5", '"1,234.5"'),
    "padding": PLAIN.replace("\n", ",,\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(sweep, form):
    output = sweep(FORMS[form]).stdout
    assert output == sweep(PLAIN).stdout
    assert [(row["site"], float(row["x"])) for row in rows_of(output)] == [
        ("Zürich", pytest.approx(10.5)),
        ("Oslo", pytest.approx(1234.5)),
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('volume\n5\n"1,234"\n', ":3: error: '1,234' in column 'volume' is ambiguous"),
        ("volume;t\n1.200;3\n", ":2: error: '1.200' in column 'volume' is ambiguous"),
        ("volume,t,Volume\n1,2,3\n", ":1: error: 'volume' is repeated, in columns 1 and 3"),
        ("size,weight\n1,2\n", ":1: error: no column names a parameter"),
        ("volume,t\n1,5,2\n", ":2: error: this row has '2' in column 3"),
        ('volume,site\n1,"Oslo\n', ":2: error: a quote in this row is never closed"),
        (b"PK\x03\x04\x14\x00", "workbook"),
        ("\n\n", "the table is empty"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_place(sweep, table, message):
    assert message in sweep(table, expect=2).stderr


def test_exact_case_tells_two_names_apart(sweep):
    (row,) = rows_of(sweep("T,t\n2,3\n").stdout)
    assert float(row["objective"]) == pytest.approx(23)


def test_a_near_miss_is_carried_with_a_warning(sweep):
    done = sweep("t,volme\n1,99\n")
    assert "'volme' sets nothing; did you mean 'volume'?" in done.stderr
    (row,) = rows_of(done.stdout)
    assert (row["volme"], float(row["x"])) == ("99", pytest.approx(10))


def test_a_guessed_code_page_is_announced(sweep):
    assert "Windows-1252" in sweep("site,volume\nМосква,1\n".encode("cp1251")).stderr
    assert "Windows-1252" not in sweep("site,volume\nМосква,1\n").stderr


@pytest.mark.parametrize("cell", ["", "n/a", "nan", "#DIV/0!", "5 kg"])
def test_a_cell_without_a_number_spoils_only_its_row(sweep, cell):
    rows = rows_of(sweep(f"volume,t\n1,0\n{cell},0\n3,0\n", expect=1).stdout)
    assert [row["status"] for row in rows] == ["optimal", "invalid_input", "optimal"]
    assert (rows[1]["volume"], rows[1]["x"]) == (cell, "")


def test_a_missing_value_in_a_single_column_from_pandas_keeps_its_row(sweep):
    table = pd.DataFrame({"volume": [1, None, 3]}).to_csv(index=False)
    statuses = [row["status"] for row in rows_of(sweep(table, expect=1).stdout)]
    assert statuses == ["optimal", "invalid_input", "optimal"]


def test_carried_text_stays_text(sweep):
    notes = ["007", 'a "b", c', "two\nlines", "-5", "=1+1", "@SUM(A1)", "+cmd"]
    table = pd.DataFrame({"note": notes, "volume": 1}).to_csv(index=False)
    carried = [row["note"] for row in rows_of(sweep(table).stdout)]
    assert carried == [*notes[:4], "'=1+1", "'@SUM(A1)", "'+cmd"]


def test_standard_input_is_a_table(sweep, write):
    piped = run("sweep", write(MODEL), "--table", "-", input=PLAIN, expect=0)
    assert piped.stdout == sweep(PLAIN).stdout


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_of_many_blocks_loses_nothing_at_their_joins(sweep, encoding):
    notes = [f"é{k}\n𝛑" for k in range(40_000)]
    table = pd.DataFrame({"volume": range(len(notes)), "note": notes})
    rows = rows_of(sweep(table.to_csv(index=False, lineterminator="\r\n").encode(encoding)).stdout)
    assert [(int(row["volume"]), row["note"]) for row in rows] == list(enumerate(notes))


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        *[(f"volume{unit}", "volume") for unit in (" (l)", "[l]", "/l", "_m3", " in m³", "M3")],
        ("VOLUME\u00a0(l)", "volume"),
        ("volume, litres", "volume"),
        ("Volume\n(l)", "volume"),
        ("Tank volume (l)", "volume"),
        ("Size (volume)", "volume"),
        ("volme (l)", "volume"),
        ("Vol. (l)", "volume"),
        ("T (K)", "T"),
        ("t (s)", "t"),
        ("Temperature T/K", "T"),
        ("y[2,3] (kg)", "y[2,3]"),
        ("y_2_3", "y[2,3]"),
    ],
)
def test_a_name_with_a_unit_is_not_used_and_never_passed_over_in_silence(sweep, heading, name):
    done = sweep(f'x,"{heading}"\n1,500\n')
    assert f":1: warning: column '{heading}' sets nothing; did you mean '{name}'?" in done.stderr
    assert "in the model's units" in done.stderr
    (row,) = rows_of(done.stdout)
    assert (row[heading], float(row["x"])) == ("500", pytest.approx(10))
    assert float(row["objective"]) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("heading", ["volume (l)", "order", "mass (t)", "text", "extra"])
def test_a_column_that_misses_nothing_gets_no_warning(sweep, heading):
    assert "warning" not in sweep(f"volume,{heading}\n1,500\n").stderr


def test_a_header_with_only_units_is_refused_at_its_own_line(sweep):
    message = sweep("Week 7\n\nsite;Volume [l]\nOslo;1,5\n", expect=2).stderr
    assert ":3: error: no column names" in message
    assert "rename 'Volume [l]' to 'volume'" in message


@pytest.mark.parametrize(
    ("above", "line"), [("", 1), ("\n", 2), ("site,volume\n", 2), ('site,volume\n"a\nb",1\n\n', 5)]
)
def test_an_overlong_row_is_named_by_its_line_and_not_blamed_on_a_quote(sweep, above, line):
    message = sweep(above + "n" * (17 << 20) + ",1\n", expect=2).stderr
    assert f":{line}: error: this row is longer than 16 MB" in message
    assert "quote" not in message.partition("error")[2]


@pytest.mark.parametrize(("above", "line"), [("\n", 2), ("site,volume\nRome,2\n", 3)])
@pytest.mark.parametrize("rows", [2, 3_000_000])
def test_an_open_quote_is_named_by_its_line(sweep, above, line, rows):
    message = sweep(above + '"site,volume\n' + "Oslo,1\n" * rows, expect=2).stderr
    assert f":{line}: error: a quote in this row is" in message


@pytest.mark.parametrize("delimiter", ";\t")
def test_no_formula_appears_where_a_spreadsheet_splits_at_another_delimiter(sweep, delimiter):
    forms = ["a{}=2*3", "a{}@SUM(A1){}b", 'a{}"+A1"', "a{} =A1", "a\n-A1{}b", "a{}{}=A1", "a{}-2"]
    notes = [form.format(delimiter, delimiter) for form in forms]
    heading = f"note{delimiter}=A1"
    table = pd.DataFrame({heading: notes, "volume": 1, "t": notes[0]}).to_csv(index=False)
    output = sweep(table, expect=1).stdout
    cells = [cell for line in output.splitlines() for cell in line.split(delimiter)]
    assert [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))] == []
    assert [list(row.values())[1].replace("'", "") for row in rows_of(output)] == notes


def test_harmless_text_with_other_delimiters_is_quoted_and_unchanged(sweep):
    notes = ["a;b", "a\tb", "1;-2.5;3", "cold; -5 at night", "a;"]
    output = sweep(pd.DataFrame({"note": notes, "volume": 1}).to_csv(index=False)).stdout
    assert [row["note"] for row in rows_of(output)] == notes
    assert all(f',"{note}",' in output for note in notes)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"], ids=["LF", "CRLF", "CR"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_long_table_is_read_alike_wherever_its_blocks_end(hs71, tmp_path, end, encoding):
    draw = random.Random(2)
    labels = [
        "".join(draw.choices(["é", "x" * 90, ",", '"', "y\ny"], k=draw.randint(1, 9)))
        for _ in range(12000)
    ]
    blank = ["", "\n", ",\n"]
    rows = (f'"{text.replace(chr(34), 2 * chr(34))}",25\n{draw.choice(blank)}' for text in labels)
    table = tmp_path / "long.csv"
    table.write_bytes(("label,a\n" + "".join(rows)).replace("\n", end).encode(encoding))
    output = tmp_path / "out.csv"
    run("sweep", hs71, "--table", table, "-o", output, expect=0)
    with output.open(newline="", encoding="utf-8") as file:
        assert [row["label"] for row in csv.DictReader(file)] == labels
