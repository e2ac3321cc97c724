"""Compare conditions across a folder of sessions, or in a table."""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.commands.options import add_analysis_options, add_json_option, analysis_options
from app.errors import UserError
from app.study.comparisons import COMPARISONS, PAPERS, VIEWS

if TYPE_CHECKING:
    from app.study.question import Answer
    from app.study.table import StudyTable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "comparisons:\n" + "\n".join(f"  {name:17}{one.purpose}" for name, one in COMPARISONS.items())
    parser.add_argument("path", type=Path, metavar="FOLDER|TABLE")
    parser.add_argument("--example", action="store_true", help="first make a simulated two-chair study in FOLDER")
    parser.add_argument(
        "--simulate",
        choices=PAPERS,
        metavar="PAPER",
        help=f"first simulate a paper's study in FOLDER: {', '.join(PAPERS)}",
    )
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    parser.add_argument("--compare", choices=COMPARISONS, metavar="NAME", help="see below (default: what fits)", **many)
    parser.add_argument("--measure", metavar="COLUMN", help="what to compare (default: rms)", **many)
    parser.add_argument("--factor", metavar="COLUMN", help="what divides the rows (default: condition)", **many)
    parser.add_argument("--levels", metavar="LEVEL", help="of the first factor, the reference first", **many)
    parser.add_argument("--covariate", default="", metavar="COLUMN", help="for a regression")
    parser.add_argument("--where", metavar="COLUMN=VALUE", help="keep only these rows", **many)
    parser.add_argument(
        "--by", metavar="COLUMN", action="append", default=[], help="compare within each muscle, say; may be repeated"
    )
    parser.add_argument("--rows", choices=VIEWS, default="", metavar="VIEW", help=f"finer rows: {', '.join(VIEWS)}")
    parser.add_argument("--one-sided", choices=("higher", "lower"), default="", help="what the second level should be")
    parser.add_argument("--against", type=float, default=0.0, metavar="VALUE", help="for one-sample (default: 0)")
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
    if arguments.example or arguments.simulate:
        with progress_bar("Simulating") as progress:
            make_example(arguments.path, progress, arguments.simulate or "chairs")
    with progress_bar("Analysing") as progress:
        table = load_study(arguments.path, choices, progress, arguments.jobs, arguments.subject)
    answers, overviews, refusals = _answers(table, arguments)
    if not answers and (_asks_something(arguments) or arguments.out):
        raise UserError(refusals[0])
    if arguments.out:
        with progress_bar("Writing the report") as progress:
            write_study_report(table, [*overviews, *answers], arguments.out, progress, arguments.figures, refusals)
    shown = table.view(arguments.rows)
    if arguments.table:
        write_table(shown, arguments.table)
    if arguments.json:
        _print_json(shown, answers, refusals)
    else:
        _print_text(shown, [*answers, *overviews], refusals)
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
    if not math.isfinite(arguments.against):
        raise UserError("--against needs a number, such as 0.")
    if wrong := [text for text in arguments.where if "=" not in text]:
        raise UserError(f"'{wrong[0]}' names no value. Write it as in --where side=left.")


def _answers(table: StudyTable, arguments: argparse.Namespace) -> tuple[list[Answer], list[Answer], list[str]]:
    """The answers, those of each --by side by side, and the refusals. One refusal does not stop the others."""
    from app.study.answers import Question, adjusted
    from app.study.example import EXAMPLES
    from app.study.parts import answer_by, answer_each, side_by_side, split
    from app.study.question import fitting_comparisons

    if arguments.simulate and not _asks_something(arguments):
        example = EXAMPLES[arguments.simulate]
        return [answer_by(table, example.question, example.parts)], [], []
    where = tuple(text.partition("=")[::2] for text in arguments.where)
    asked = Question(
        "", "", tuple(arguments.factor), tuple(arguments.levels), arguments.covariate, where,
        arguments.one_sided, arguments.against, arguments.rows,
    )  # fmt: skip
    comparisons = list(dict.fromkeys(arguments.compare)) or fitting_comparisons(table, asked)
    questions = []
    for measure in arguments.measure or [""]:
        each = [split(table, replace(asked, comparison=name, measure=measure), arguments.by) for name in comparisons]
        questions += [question for of_part in zip_longest(*each) for question in of_part if question]
    answers, refusals = answer_each(table, questions)
    answers, alike = adjusted(answers), dict[tuple[str, str], list["Answer"]]()
    for found in answers if arguments.by else ():
        alike.setdefault((found.question.comparison, found.question.measure), []).append(found)
    overviews = (side_by_side(table, parts, len(set(arguments.by))) for parts in alike.values() if len(parts) > 1)
    return answers, list(filter(None, overviews)), refusals


def _print_json(table: StudyTable, answers: list[Answer], refusals: list[str]) -> None:
    from app.commands.output import print_json
    from app.events import plain
    from app.study.table import levels_of

    content = {
        "subjects": table.subjects,
        "simulated": table.simulated,
        "factors": {name: levels_of(table.frame[name]) for name in table.factors},
        "measures": table.measures,
        "comparisons": [one.as_json() for one in answers],
        "not_compared": refusals,
        "notes": table.notes,
        "table": table.frame.to_dict("records"),
    }
    print_json(plain(content))


def _print_text(table: StudyTable, answers: list[Answer], refusals: list[str]) -> None:
    from app.commands.output import print_table
    from app.report.document import printable
    from app.study.table import levels_of
    from app.wording import listed

    factors = "; ".join(f"{name} ({listed(levels_of(table.frame[name]), 4)})" for name in table.factors)
    print(printable(f"{table.overview}\nFactors: {factors or 'none'}\nMeasures: {', '.join(table.measures) or 'none'}"))
    for found in answers:
        print(printable(f"\n{found.title}\n{found.design}\n{found.conclusion}\n"))
        figures = found.adjusted_table
        print_table(list(figures.headings), [list(row) for row in figures.rows])
        for note in found.notes:
            print(printable(note))
    print(printable("".join(f"\nNote: {note}" for note in (*refusals, *table.notes))))
