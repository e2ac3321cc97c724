"""A folder of sessions as one table."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from app.analysis.offline import AnalysisOptions, Progress
from app.errors import UserError
from app.study.batch import analyse_all
from app.study.comparisons import VIEWS
from app.study.measures import TRIAL_COLUMNS
from app.study.table import SUBJECT, StudyTable, is_number
from app.study.tidy import read_tidy, spelled_alike
from app.wording import listed

_SUBJECT_FILES = ("subjects.csv", "subjects.tsv", "subjects.xlsx")


def read_folder(folder: Path, choices: AnalysisOptions, progress: Progress, jobs: int | None = None) -> StudyTable:
    paths = sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in (".h5", ".hdf5") and not path.name.startswith(".") and path.is_file()
    )
    if not paths:
        raise UserError(f"{folder} holds no sessions (.h5 files). Choose the folder with the recordings, or a table.")
    names = [path.relative_to(folder).as_posix() for path in paths]
    analysed = dict(zip(names, analyse_all(paths, choices, progress, jobs), strict=True))
    notes = [f"{name} was left out: {found['error']}" for name, found in analysed.items() if "error" in found]
    sessions = {name: found for name, found in analysed.items() if "error" not in found}
    if not sessions:
        raise UserError(f"No session in {folder} could be analysed. {notes[0]}")
    if nameless := [name for name, found in sessions.items() if not found["subject"]["code"].strip()]:
        notes.append(f"There is no subject code in {listed(nameless)}, so each counts as a subject of its own.")
    if len({found["simulated"] for found in sessions.values()}) > 1:
        notes.append("Simulated and real sessions are mixed here. The column 'simulated' tells them apart.")
    methods = sorted({words for found in sessions.values() for words in found["processing"]})
    if len({tuple(found["processing"]) for found in sessions.values()}) > 1:
        notes.append("The sessions were not all sampled or processed alike, which can itself make them differ.")
    notes += _signal_notes(sessions)
    _check_shared_files(choices, sessions)
    ordered = sorted(sessions.items(), key=lambda pair: _order(*pair))
    rows = [(name, session, row) for name, session in ordered for row in session["rows"]]
    maps = {n: np.array(row["map"], float) for n, (_, _, row) in enumerate(rows) if row["map"]}
    table = StudyTable(_frame(rows, notes), folder, notes, maps, methods)
    for view in VIEWS:
        if finer := [(name, session, row) for name, session in ordered for row in session["views"][view]]:
            table.views[view] = frame = _frame(finer, [])
            if "day" in frame:
                # A session without such rows still takes up its day.
                frame["day"] = frame["session"].map(table.frame.groupby("session")["day"].first())
    for path in sorted(folder.iterdir()):
        if path.name.lower() in _SUBJECT_FILES:
            _add_subject_facts(table, path)
    return table


def _signal_notes(sessions: dict[str, dict[str, Any]]) -> list[str]:
    """Faults and unlike electrodes can pass for an effect of the condition."""
    notes = []
    if poor := [f"{name} ({listed(found['poor'], 3)})" for name, found in sessions.items() if found["poor"]]:
        notes.append(
            f"The signal was poor in {listed(poor, 12)}. Those rows still count, and can pass for an effect. "
            "Look at them in Review, and leave out the spoilt spans or sessions."
        )
    ways: dict[str, set[str]] = {}
    for found in sessions.values():
        for muscle, way in found["pick_ups"].items():
            ways.setdefault(muscle, set()).add(way)
    return notes + [
        f"The sessions measured {muscle} differently ({' against '.join(sorted(some))}), so their figures differ too."
        for muscle, some in ways.items()
        if len(some) > 1
    ]


def _check_shared_files(choices: AnalysisOptions, sessions: dict[str, dict[str, Any]]) -> None:
    people = {found["subject"]["code"].strip().casefold() or name for name, found in sessions.items()}
    if choices.mvc_file and len(people) > 1:
        raise UserError(
            f"--mvc gives one person's maximum, but these sessions are of {len(people)} people. Calibrate each "
            "session, or mark its reference effort in Review."
        )


def _order(name: str, session: dict[str, Any]) -> tuple[str, str, str]:
    return session["subject"]["code"] or name, session["created"], name


def _frame(rows: list[tuple[str, dict[str, Any], dict[str, Any]]], notes: list[str]) -> pd.DataFrame:
    design = pd.DataFrame([_design(*row) for row in rows])
    measures = pd.DataFrame([row["measures"] for _, _, row in rows], dtype=float)
    for name in dict.fromkeys(name for _, _, row in rows for name in row["conditions"]):
        values = [str(row["conditions"].get(name, "")) for _, _, row in rows]
        taken = name in measures or (name in design and (name == "day" or (design[name] != "").any()))
        design[f"trial_{name}" if taken else name] = values
    for name in design:
        if not is_number(design[name]) and name != "session":
            design[name] = spelled_alike(design[name], notes)
    # Days are counted within a condition: two chairs tried on two dates are each on their day 1.
    dated = design["date"].where(design["date"] != "")
    design["day"] = dated.groupby([design[SUBJECT], design["condition"]]).rank(method="dense").astype(float)
    frame = pd.concat([design, measures], axis=1)
    return frame.loc[:, (frame.notna() & (frame != "")).any()].copy()


def _design(name: str, session: dict[str, Any], row: dict[str, Any]) -> dict[str, Any]:
    subject, side = session["subject"], row["side"]
    one_sided = side and subject["handedness"] in ("left", "right")
    return {
        SUBJECT: subject["code"].strip() or name,
        "condition": subject["condition"].strip(),
        "muscle": row["muscle"],
        "side": side,
        "dominance": subject["handedness"],
        "dominant_side": ("yes" if side == subject["handedness"] else "no") if one_sided else "",
        "day": np.nan,
        "date": session["created"][:10],
        **{key: float(row.get(key, np.nan)) for key in TRIAL_COLUMNS},
        "task": subject["task"].strip(),
        "session": name,
        "simulated": "yes" if session["simulated"] else "no",
        "unit": row["unit"],
    }


def _add_subject_facts(table: StudyTable, path: Path) -> None:
    """Columns such as skinfold, from a table with one row for each subject."""
    facts = read_tidy(path)
    if SUBJECT not in facts.frame:
        raise UserError(f"{path.name} needs a column headed 'subject', with the sessions' subject codes.")
    known = facts.frame.set_index(facts.frame[SUBJECT].str.casefold())
    if known.index.has_duplicates:
        twice = known.loc[known.index.duplicated(), SUBJECT].iloc[0]
        raise UserError(f"{path.name} lists subject '{twice}' twice. Keep one row for each subject.")
    for frame in (table.frame, *table.views.values()):
        for name in known.columns.drop(SUBJECT):
            values = frame[SUBJECT].str.casefold().map(known[name])
            frame[f"subject_{name}" if name in frame else name] = (
                values if is_number(known[name]) else values.fillna("")
            )
    table.notes += facts.notes
    if absent := [code for code in table.frame[SUBJECT].unique() if code.casefold() not in known.index]:
        table.notes.append(f"{path.name} has no row for subject {listed(absent)}.")
