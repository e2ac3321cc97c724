import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.files import FileOptions, RateUnknown, open_recording
from drivers.files.tables import streams
from drivers.source import SourceError
from tests.drivers.files.reading import read, read_all, refusal

VALUES = np.random.default_rng(1).normal(0, 700, (200, 2)).round(2)
ROWS = [f"{n / 2000:.4f},{a:.2f},{b:.2f}" for n, (a, b) in enumerate(VALUES)]
HEADER = "Time (s),Biceps (µV),Trapèze (µV)"
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        text = content if isinstance(content, str) else "\n".join(content) + "\n"
        (tmp_path / "table").write_bytes(text.encode(encoding))
        return tmp_path / "table"

    return save


def timed(times):
    return [f"{time},{a},{b}" for time, (a, b) in zip(times, np.resize(VALUES, (len(times), 2)), strict=True)]


def each_cell(change, separator=","):
    return "".join(separator.join(map(change, line.split(","))) + "\n" for line in CLEAN.splitlines())


SPELLINGS = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": each_cell(lambda cell: cell.rjust(16), ""),
    "german": CLEAN.replace(",", ";").replace(".", ","),
    "german with spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": each_cell(lambda cell: '"' + cell.replace(".", ",") + '"'),
    "thousands": each_cell(lambda cell: cell if "(" in cell else f"{float(cell):,.4f}", ";"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Subject 4, trial 2\n2024\n\n" + CLEAN,
    "comment header": "# " + CLEAN,
    "empty rows": CLEAN.replace(ROWS[50], f"\n,,\n{ROWS[50]}") + "\n,,\n",
    "repeated header": CLEAN.replace(ROWS[50], f"{HEADER}\n{ROWS[50]}"),
    "totals": CLEAN + "Total,12.5,99\n",
    "true minus": CLEAN.replace("-", "−"),
    "greek mu": CLEAN.replace("µ", "μ"),
    "wrong code page": CLEAN.replace("µ", "Âµ"),
    "capitals": CLEAN.replace("(µV)", "[UV]").replace("Time (s)", "TIME"),
    "suffixes": CLEAN.replace(" (µV)", "_uV").replace("Time (s)", "time_s"),
    "wide brackets": CLEAN.replace("(µV)", "（µV）"),
    "names over two lines": CLEAN.replace("Biceps (µV)", '"Biceps\n(µV)"').replace("Trapèze (µV)", '"Trapèze\n(µV)"'),
    "error in the first time": CLEAN.replace("0.0000,", "#DIV/0!,"),
    "error in the second time": CLEAN.replace("0.0005,", "#REF!,"),
    "remarks": CLEAN.replace(HEADER, f"{HEADER},note,who").replace(ROWS[0], f"{ROWS[0]},start,me"),
    "row of units": "\n".join(["Time,Biceps,Trapèze", "s,uV,microvolts", *ROWS]),
    "milliseconds": "\n".join([HEADER.replace("(s)", "(ms)"), *timed(np.arange(200) / 2)]),
    "clock": "\n".join([HEADER.replace(" (s)", ""), *timed([f"12:00:{n / 2000:07.4f}" for n in range(200)])]),
    "pandas index": "\n".join([f",{HEADER}", *(f"{n},{row}" for n, row in enumerate(ROWS))]),
    "text column": "\n".join([f"subject,{HEADER}", *(f"S1,{row}" for row in ROWS)]),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_another_spelling_gives_the_clean_result(saved, name):
    found = read(saved(SPELLINGS[name]))
    assert (found.rate_hz, found.labels, found.units, found.gaps) == (2000, ["Biceps", "Trapèze"], ["uV"] * 2, [])
    assert np.array_equal(found.values, VALUES)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(saved, encoding):
    found = read(saved(CLEAN, encoding))
    assert (found.labels, found.units) == (["Biceps", "Trapèze"], ["uV"] * 2)
    assert np.array_equal(found.values, VALUES)


def test_without_a_header_the_first_column_is_time_and_that_is_said(saved):
    found = read(saved(ROWS))
    assert (found.rate_hz, found.units) == (2000, ["", ""])
    assert np.array_equal(found.values, VALUES)
    assert "column 1 as time in seconds" in found.notes


@pytest.mark.parametrize("times", [np.arange(200), np.arange(200) / 2], ids=["counter", "milliseconds"])
@pytest.mark.parametrize("header", [[], ["time,a,b"]])
def test_a_rate_is_never_guessed(saved, header, times):
    path = saved(header + timed(times))
    with pytest.raises(RateUnknown, match="--rate"):
        open_recording(path)
    assert np.array_equal(read(path, rate_hz=2000).values, VALUES)


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("header", [[], ["EMG"]])
def test_a_single_column(saved, header, decimal):
    path = saved(header + [f"{value:.2f}".replace(".", decimal) for value in VALUES[:, 0]])
    assert np.array_equal(read(path, rate_hz=1000).values, VALUES[:, :1])


@pytest.mark.parametrize(("rate_hz", "decimals"), [(2048, 4), (2048, 3), (800, 3), (10240, 6), (1000, 2)])
def test_rounded_times_give_the_true_rate_and_no_gaps(saved, rate_hz, decimals):
    found = read(saved(["time,a,b", *timed((np.arange(20_000) / rate_hz).round(decimals))]))
    assert (found.rate_hz, found.gaps) == (rate_hz, [])


@pytest.mark.parametrize("mark", ".,")
def test_counts_with_marks_of_thousands(saved, mark):
    counts = VALUES.round().astype(int)
    lines = [f"{a:,};{b:,}".replace(",", mark) for a, b in counts]
    assert np.array_equal(read(saved(["a;b", *lines]), rate_hz=1000).values, counts)


@pytest.mark.parametrize("mark", ".,")
def test_a_doubtful_mark_is_said(saved, mark):
    found = read(saved(["a;b", *(f"2{mark}{n * 37 % 999:03};3{mark}500" for n in range(50))]), rate_hz=1000)
    assert found.values[0].tolist() == [2, 3.5] and f"1{mark}234" in found.notes


def test_jumps_in_time_are_gaps(saved):
    found = read(saved([HEADER, *ROWS[:50], *ROWS[51:100], *ROWS[140:]]))
    assert (found.rate_hz, found.gaps) == (2000, [[50, 1], [99, 40]])


def test_a_counter_that_wraps_gives_gaps(saved):
    counts = np.delete(np.arange(600), [100, 254, 255, 256, 257]) % 256
    assert read(saved(["sample index,a,b", *timed(counts)]), rate_hz=250).gaps == [[100, 1], [253, 4]]


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "#N/A", "-", "inf", "oops"])
@pytest.mark.parametrize("row", [0, 1, 77])
def test_a_missing_cell_keeps_its_place(saved, cell, row):
    rows, expected = list(ROWS), VALUES.copy()
    rows[row], expected[row, 0] = f"{row / 2000:.4f},{cell},{VALUES[row, 1]}", np.nan
    found = read(saved([HEADER, *rows]))
    assert np.array_equal(found.values, expected, equal_nan=True)
    assert found.labels == ["Biceps", "Trapèze"]
    assert "Missing values: 1" in found.notes


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEADER, *ROWS, *ROWS], "goes back from 0.0995 to 0 in data row 201"),
        ([HEADER, *(row.replace(".", ",") for row in ROWS)], "names 3 columns, but the rows have 6"),
        ([HEADER, *ROWS[:100], *(row + ",5" for row in ROWS[100:])], "from line 102 on"),
        ([HEADER, *ROWS[:150], *(row + " uV" for row in ROWS[150:])], "in line 152"),
        ([HEADER, *ROWS, "1e7,1,2"], "jumps by over"),
        (["time,muscle,value", *(f"{n // 2 / 1000},{'ab'[n % 2]},{n % 7}" for n in range(99))], "one under another"),
        ([",".join(map(str, np.resize(VALUES, 5000)))] * 2, "each row is a channel"),
        ([HEADER, *(row + " mV" for row in ROWS)], "unit in the cell"),
        ([HEADER], "no table of samples"),
        (["Dear colleague,", "the 3 files follow."], "no table of samples"),
    ],
)
def test_what_cannot_be_read_names_its_cause(saved, lines, cause):
    assert cause in refusal(saved(lines))


def test_a_last_line_that_was_cut_is_left_out(saved):
    found = read(saved(CLEAN + "0.1000,3"))
    assert np.array_equal(found.values, VALUES)
    assert "incomplete" in found.notes


def test_other_sensors_are_kept_but_not_as_emg(saved):
    names = "t,T10,Knee angle,accX,Temporalis,Force (N),Trigger,flexor digitorum"
    found = read(saved([names, *(f"{row},1,2,3,4,{n % 5}" for n, row in enumerate(ROWS))]))
    assert [channel.kind for channel in found.info.channels] == ["emg", "aux", "aux", "emg", "aux", "trigger", "emg"]
    assert "Left out as not EMG: Knee angle, accX, Force, Trigger." in found.notes


def test_the_users_rate_wins_and_the_files_unit_does_and_both_are_said(saved):
    found = read(saved(CLEAN), rate_hz=1000, unit="mV")
    assert found.rate_hz == 1000 and np.array_equal(found.values, VALUES)
    assert "own rate is 2000 Hz" in found.notes and "not your mV" in found.notes


@pytest.mark.parametrize("line", ["# fs = 2000", "Sampling rate: 2 kHz", "Sample Rate (Hz),2000", "Frequency,2000"])
def test_a_rate_above_the_table(saved, line):
    found = read(saved(["Mains frequency: 50 Hz", line, "a,b", *(f"{a},{b}" for a, b in VALUES)]))
    assert (found.rate_hz, found.labels) == (2000, ["a", "b"])


def test_cometa(saved):
    lines = ["trial_3.c3d  ", "", "", "", "Time(s):\tL biceps(μV):\tL biceps_ImuAcc :X(g):"]
    found = read(saved(lines + [row.replace(",", "\t") for row in ROWS]))
    assert (found.rate_hz, found.labels, found.units) == (2000, ["L biceps"], ["uV"])


def test_two_columns_padded_with_zeros_are_not_decimals(saved):
    counts = np.abs(VALUES).astype(int)
    assert np.array_equal(read(saved([f"{a:04},{b:04}" for a, b in counts]), rate_hz=1000).values, counts)


def test_labchart_ranges_are_neither_names_nor_units(saved):
    lines = ["Interval=,0.0005 s", "ChannelTitle=,Biceps,Triceps", "Range=,10.000 mV,10.000 mV", *ROWS]
    found = read(saved([line.replace(",", "\t") for line in lines]))
    assert (found.rate_hz, found.labels, found.units) == (2000, ["Biceps", "Triceps"], ["", ""])


def test_noraxon(saved):
    lines = ['"type","begin_time","frequency","count"', '"record",0.00000,2000,200', ""]
    lines += ['"time","Activity","Marker","LT BICEPS FEM. (uV)","LT Force (N)"']
    lines += [row.replace(",", f',"Hold","{"M1" * (n == 20)}",', 1) for n, row in enumerate(ROWS)]
    found = read(saved(lines))
    assert (found.format, found.rate_hz, found.labels) == ("Noraxon export", 2000, ["LT BICEPS FEM."])
    assert found.markers == [(0, "Hold"), (0.01, "M1")]
    assert np.array_equal(found.values, VALUES[:, :1])


def test_noraxon_signal_in_a_file_of_its_own(saved):
    lines = [
        "type,name,time_units,begin_time,frequency,count,units",
        "signal,LT TRAP,s,0.0,2000,200,mV",
        "",
        "time,value",
    ]
    found = read(saved(lines + [row.rpartition(",")[0] for row in ROWS]))
    assert found.labels == ["LT TRAP"] and np.allclose(found.values, 1000 * VALUES[:, :1])


@pytest.mark.parametrize("with_times", [True, False])
def test_trigno_discover_with_sensors_at_their_own_rates(saved, with_times):
    columns = [("Left (71)", "EMG 1", "mV", 1259.2593, 120), ("", "ACC X", "G", 148.1481, 14)]
    columns += [("Right (72)", "EMG 1", "mV", 2148.1481, 200)]
    table = []
    for sensor, name, unit, rate_hz, count in columns:
        above = [sensor, "sensor mode: 65" * bool(sensor)]
        if with_times:
            table.append([*above, f"{name} Time Series (s)", "", "", *(f"{n / rate_hz:.7f}" for n in range(count))])
            above = ["", ""]
        table.append([*above, f"{name} ({unit})", f"{rate_hz} Hz", f"{1 / rate_hz:.7f} s", *VALUES[:count, 0]])
    rows = [", ".join(str(column[n]) if n < len(column) else "" for column in table) for n in range(205)]
    rows[4] += ", , Type, Name, Label, Time (s)"
    rows[5] += ", , General, E1, E1, 0.05"
    top = [
        "Application:, Trigno Discover (2.1.0.7)",
        "Date/Time:, 1/2/2026 10:00:00",
        "Collection Length (seconds):, 0.1",
    ]
    left, right = read_all(saved(top + rows))
    assert (left.labels, left.rate_hz, right.labels, right.rate_hz) == (
        ["Left: EMG 1"],
        1259.2593,
        ["Right: EMG 1"],
        2148.1481,
    )
    assert np.allclose(left.values, 1000 * VALUES[:120, :1]) and np.allclose(right.values, 1000 * VALUES[:, :1])
    assert "ACC X" in left.notes


def test_vicon_ends_where_its_trajectories_begin(saved):
    lines = ["Devices", "1000", ",,Plate - Force,Myon - Voltage", "Frame,Sub Frame,Fz,1", ",,N,V"]
    lines += [f"{n // 10 + 1},{n % 10},{a},{b}" for n, (a, b) in enumerate(VALUES)]
    lines += ["", "Trajectories", "100", ",,S:LASI", "Frame,Sub Frame,X,Y,Z", *(f"{n},0,1,2,3" for n in range(20))]
    found = read(saved(lines))
    assert found.rate_hz == 1000 and np.allclose(found.values, 1e6 * VALUES[:, 1:])


@pytest.mark.parametrize("stamp", [lambda ms: ms // 1000, lambda ms: ms, lambda ms: f"{ms // 1000}.{ms % 1000}"])
def test_serialplot_timestamps_give_a_mean_rate(saved, stamp):
    arrivals_ms = 1_700_000_000_400 + np.arange(8000) // 16 * 20
    found = read(saved(["timestamp,Channel 1,Channel 2", *timed([stamp(ms) for ms in arrivals_ms])]))
    assert found.rate_hz == pytest.approx(800, rel=0.002)
    assert (found.labels, found.gaps) == (["Channel 1", "Channel 2"], [])
    assert "a mean" in found.notes


def test_excel(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", 2024])
    sheet = book.create_sheet("Data")
    for row in (["A title"], [], HEADER.split(","), *([n / 2000, *pair] for n, pair in enumerate(VALUES.tolist()))):
        sheet.append(row)
    book.save(tmp_path / "book.dat")
    found = read(tmp_path / "book.dat")
    assert (found.rate_hz, found.labels) == (2000, ["Biceps", "Trapèze"])
    assert np.array_equal(found.values, VALUES) and "'Data'" in found.notes


def test_pieces_join_up_and_report_progress_and_can_be_cancelled(saved, monkeypatch):
    monkeypatch.setattr(streams, "_PIECE_CHARACTERS", 500)
    shares = []
    assert np.array_equal(read(saved(CLEAN), progress=shares.append).values, VALUES)
    assert shares == sorted(shares) and shares[-1] == 1

    def cancel(share):
        raise ValueError("enough")

    with pytest.raises(ValueError, match="enough"):
        open_recording(saved(CLEAN), FileOptions(progress=cancel))


@given(
    st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=6, max_size=30),
    st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " ."]),
)
def test_any_numbers_come_back_exactly(tmp_path, rows, marks):
    lines = [marks[0].join(repr(value).replace(".", marks[1]) for value in row) for row in rows]
    (tmp_path / "table").write_text("\n".join([f"emg1{marks[0]}emg2", *lines]))
    assert np.array_equal(read(tmp_path / "table", rate_hz=1000).values, rows)


@given(st.integers(0, 600), st.integers(0, 30), st.text('0123456789,;.-\t\n "#e:%', max_size=30))
def test_spoilt_text_is_read_or_refused_in_words(tmp_path, at, count, junk):
    (tmp_path / "table").write_text(CLEAN[:at] + junk + CLEAN[at + count : 900], "utf-8")
    try:
        assert len(read(tmp_path / "table").values) < 60
    except SourceError as error:
        assert error.__cause__ is None
