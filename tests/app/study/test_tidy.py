import contextlib

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import UserError
from app.study.loading import load_study
from app.study.question import Question, answer
from app.study.table import write_table
from tests.app.study.tables import table_of

CLEAN = "subject,backrest,rms\n01,none,20.5\n01,used,15.25\nZoë,none,30\nZoë,used,1.125\n"
ROWS = [["01", "none", 20.5], ["01", "used", 15.25], ["Zoë", "none", 30], ["Zoë", "used", 1.125]]
SAME = {
    "clean": CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows": CLEAN.encode("cp1252"),
    "decimal comma": ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ",")).encode("utf-8-sig"),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "title": ("Chairs, spring,\n,,\n" + CLEAN.replace("\nZoë,none", "\n\n,,\nZoë,none")).encode(),
    "units": CLEAN.replace("rms\n", "rms\n,,µV\n").encode(),
    "total": (CLEAN + "Total,,66.875\n").encode(),
    "heading twice": CLEAN.replace("Zoë,none", "subject,backrest,rms\nZoë,none").encode(),
    "participant": CLEAN.replace("subject", " Participant ID").encode(),
    "letter case": CLEAN.replace("Zoë,used", "zoe\u0308, Used ").encode(),
    "full width": CLEAN.replace("20.5", "２０．５").encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_study(path, **options)

    return read


@pytest.mark.parametrize("form", SAME)
def test_the_same_table_saved_another_way(read, form):
    frame = read(SAME[form]).frame
    assert (list(frame), frame.values.tolist()) == (["subject", "backrest", "rms"], ROWS)


def test_an_excel_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this study"])
    sheet = book.create_sheet("Data")
    for row in [["Chairs"], [], ["subject", "backrest", "rms"], *ROWS]:
        sheet.append(row)
    book.save(tmp_path / "study.xlsx")
    table = load_study(tmp_path / "study.xlsx")
    assert table.frame.values.tolist() == ROWS
    assert "'Data'" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("20.5", "20,5"), "line 2: there are more cells"),
        (CLEAN.replace("01,used", '01,"used'), "line 3: a quote is not closed"),
        (CLEAN.replace("backrest", "RMS"), "two columns headed"),
        (CLEAN.split("\n", 1)[1], "no row of headings"),
        ("", "holds no table"),
        (bytes(range(256)), "not a table"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\x89HDF\r\n", "choose the folder"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(read, content, words):
    with pytest.raises(UserError, match=words):
        read(content)


@pytest.mark.parametrize("cell", ["about 15", "#DIV/0!", "inf", '"15,250"'])
def test_a_spoilt_number_is_pointed_out_and_no_other_column_takes_its_place(read, cell):
    table = read(CLEAN.replace("15.25", cell).replace("rms", "rms,age").replace("0.5", "0.5,31"))
    with pytest.raises(UserError, match="'rms' was read as text, because line 3 has"):
        answer(table, Question("decrement"))


def test_missing_cells_stay_missing(read):
    assert read(CLEAN.replace("20.5", "n/a").replace(",30", "")).frame["rms"].isna().tolist() == [True, False] * 2


def test_the_subject_column_can_be_named(read):
    assert read(CLEAN.replace("subject", "Geiger"), subject="geiger").frame["subject"].tolist()[0] == "01"


def test_a_saved_table_holds_no_formula_and_reads_back(tmp_path):
    table = table_of([("=1+1", "@a", -1.5), ("李, Б", "b", 1 / 3)], "subject", "chair", "rms")
    write_table(table, out := tmp_path / "out.csv")
    assert "'=1+1,'@a,-1.5" in out.read_text("utf-8")
    assert load_study(out).frame.equals(table.frame)
    with pytest.raises(UserError, match="never overwritten"):
        write_table(table, out)


@given(st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=9), st.sampled_from([",.", ";,", "\t,", "\t.", "|."]))
def test_any_numbers_survive_any_dialect(read, values, dialect):
    lines = ["subject|chair|rms", *(f"s{n}|a|{value!r}" for n, value in enumerate(values))]
    text = "\n".join(lines).replace(".", dialect[1]).replace("|", dialect[0])
    assert read(text).frame["rms"].tolist() == values


@given(st.integers(0, len(CLEAN)), st.integers(0, 30), st.text(',;\t"\n#-. 1aé\0', max_size=8))
def test_a_damaged_table_is_answered_or_refused_but_never_crashes(read, at, cut, junk):
    with contextlib.suppress(UserError):
        assert answer(read(CLEAN[:at] + junk + CLEAN[at + cut :]), Question("decrement")).n >= 2
