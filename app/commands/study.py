"""Compare conditions across a folder of sessions, or in a table."""

from __future__ import annotations

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.commands.options import add_analysis_options, add_json_option, analysis_options
from app.errors import UserError
from app.study.comparisons import COMPARISONS

if TYPE_CHECKING:
    from app.study.question import Answer, Question
    from app.study.table import StudyTable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "comparisons:\n" + "\n".join(f"  {name:12}{one.purpose}" for name, one in COMPARISONS.items())
    parser.add_argument("path", type=Path, metavar="FOLDER|TABLE")
    parser.add_argument("--example", action="store_true", help="first make a simulated two-chair study in FOLDER")
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    parser.add_argument("--compare", choices=COMPARISONS, metavar="NAME", help="see below (default: what fits)", **many)
    parser.add_argument("--measure", metavar="COLUMN", help="what to compare (default: rms)", **many)
    parser.add_argument("--factor", metavar="COLUMN", help="what divides the rows (default: condition)", **many)
    parser.add_argument("--levels", metavar="LEVEL", help="of the first factor, the reference first", **many)
    parser.add_argument("--covariate", default="", metavar="COLUMN", help="for a regression")
    parser.add_argument("--where", metavar="COLUMN=VALUE", help="keep only these rows", **many)
    parser.add_argument("--by", metavar="COLUMN", help="compare within each muscle, side or subject apart")
    parser.add_argument("--subject", default="", metavar="COLUMN", help="the column of a table that names the subjects")
    parser.add_argument("--out", type=Path, metavar="F.pdf|F.html", help="write a report")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="also save the report's plots, as PNG and SVG")
    parser.add_argument("--table", type=Path, metavar="F.csv", help="save the table")
    parser.add_argument("--jobs", type=int, choices=range(1, 61), metavar="N", help="analyse N sessions at once")
    add_analysis_options(parser)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from app.commands.output import progress_bar
    from app.study.example import make_example
    from app.study.loading import load_study
    from app.study.report import write_study_report
    from app.study.table import write_table

    _check(arguments)
    choices = analysis_options(arguments)
    if arguments.example:
        with progress_bar("Simulating") as progress:
            make_example(arguments.path, progress)
    with progress_bar("Analysing") as progress:
        table = load_study(arguments.path, choices, progress, arguments.jobs, arguments.subject)
    answers, refusals = _answers(table, arguments)
    if not answers and (_asks_something(arguments) or arguments.out):
        raise UserError(refusals[0])
    if arguments.out:
        with progress_bar("Writing the report") as progress:
            write_study_report(table, answers, arguments.out, progress, arguments.figures, refusals)
    if arguments.table:
        write_table(table, arguments.table)
    (_print_json if arguments.json else _print_text)(table, answers, refusals)
    for path in filter(None, () if arguments.json else (arguments.out, arguments.table)):
        print(f"Wrote {path}")


def _asks_something(arguments: argparse.Namespace) -> bool:
    return any(vars(arguments)[name] for name in ("compare", "measure", "factor", "levels", "covariate", "where", "by"))


def _check(arguments: argparse.Namespace) -> None:
    """Whatever can be refused before the long work starts."""
    from app.report.saving import check_destination
    from app.session.writer import refuse_to_overwrite

    if arguments.out:
        check_destination(arguments.out, arguments.figures)
    elif arguments.figures:
        raise UserError("--figures saves a report's plots. Name the report too, with --out.")
    if arguments.table:
        refuse_to_overwrite(arguments.table)
        if arguments.table.suffix.lower() != ".csv":
            raise UserError(f"The table is saved as CSV. End the name {arguments.table.name} in .csv.")
    if wrong := [text for text in arguments.where if "=" not in text]:
        raise UserError(f"'{wrong[0]}' names no value. Write it as in --where side=left.")


def _questions(table: StudyTable, arguments: argparse.Namespace) -> list[Question]:
    from app.study.question import Question, fitting_comparisons
    from app.study.table import levels_of

    where = tuple(text.partition("=")[::2] for text in arguments.where)
    asked = Question("", "", tuple(arguments.factor), tuple(arguments.levels), arguments.covariate, where)
    parts = [where]
    if arguments.by:
        by = table.column(arguments.by)
        others = tuple(pair for pair in where if table.column(pair[0]) != by)
        levels = [pair[1] for pair in where if pair not in others] or levels_of(table.frame[by])
        parts = [(*others, (by, level)) for level in levels]
    return [
        replace(asked, comparison=comparison, measure=measure, where=part)
        for measure in arguments.measure or [""]
        for part in parts
        for comparison in dict.fromkeys(arguments.compare) or fitting_comparisons(table, asked)
    ]


def _answers(table: StudyTable, arguments: argparse.Namespace) -> tuple[list[Answer], list[str]]:
    """A comparison that the data do not allow does not stop the others."""
    from app.study.question import answer

    answers, refusals = [], []
    for question in _questions(table, arguments):
        try:
            answers.append(answer(table, question))
        except UserError as error:
            about = [COMPARISONS[question.comparison].title, *(" ".join(pair) for pair in question.where)]
            refusals.append(f"{', '.join(about)}: {error}")
    return answers, refusals


def _print_json(table: StudyTable, answers: list[Answer], refusals: list[str]) -> None:
    from app.commands.output import print_json
    from app.events import plain
    from app.study.table import levels_of

    comparisons = [
        {**asdict(one.question), "summary": one.summary, "n": one.n, **one.figures, "notes": one.notes}
        for one in answers
    ]
    content = {
        "subjects": table.subjects,
        "simulated": table.simulated,
        "factors": {name: levels_of(table.frame[name]) for name in table.factors},
        "measures": table.measures,
        "comparisons": comparisons,
        "not_compared": refusals,
        "notes": table.notes,
        "table": table.frame.to_dict("records"),
    }
    print_json(plain(content))


def _print_text(table: StudyTable, answers: list[Answer], refusals: list[str]) -> None:
    from app.commands.output import print_table
    from app.report.document import listed, printable
    from app.study.table import levels_of

    factors = "; ".join(f"{name} ({listed(levels_of(table.frame[name]), 4)})" for name in table.factors)
    print(printable(f"{table.overview}\nFactors: {factors or 'none'}\nMeasures: {', '.join(table.measures) or 'none'}"))
    for found in answers:
        print(printable(f"\n{found.title}\n{found.summary}\n"))
        print_table(list(found.table.headings), [list(row) for row in found.table.rows])
        for note in found.notes:
            print(printable(note))
    print(printable("".join(f"\nNote: {note}" for note in (*refusals, *table.notes))))
