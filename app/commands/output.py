"""What the commands print."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console, RenderableType
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from app.wording import clock, figure, listed, plural
from dsp import compiling


class _Progress(Progress):
    """Once shown, the notice stays: kernels are compiled one by one, and it would flicker between them."""

    _has_compiled = False

    def get_renderables(self) -> Iterable[RenderableType]:
        yield from super().get_renderables()
        self._has_compiled |= compiling.is_going_on()
        if self._has_compiled:
            yield compiling.NOTICE


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[float], None]]:
    """On standard error, and only if that is a terminal. Call what it gives with the share done."""
    console = Console(stderr=True)
    with _Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as progress:
        task = progress.add_task(doing, total=1)
        yield lambda share: progress.update(task, completed=share)


def print_json(content: dict[str, Any]) -> None:
    """The notes also go to standard error, where a person will see them."""
    for note in content.get("notes", ()):
        Console(stderr=True).print(Text(f"Note: {note}"), soft_wrap=True)
    print(json.dumps(content, allow_nan=False))


def print_table(headings: list[str], rows: list[list[str]]) -> None:
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)


def print_results(results: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(results)
        return
    lost = plural(results["lost_samples"], "sample")
    print(f"{clock(results['duration_s'])} at {results['rate_hz']:g} Hz, {lost} lost\n")
    rows = [
        [
            muscle["name"],
            figure(muscle["rms"], muscle["unit"]),
            figure(muscle["mnf_hz"], "Hz"),
            figure(muscle["mdf_hz"], "Hz"),
            figure(muscle["roa"] and muscle["roa"]["mean_rms"], muscle["unit"]),
            figure(muscle["bursts"] and muscle["bursts"]["per_s"], digits=2),
            _bad_channels(muscle["quality"]["faults"]),
        ]
        for muscle in results["muscles"]
    ]
    print_table(["Muscle", "RMS", "MNF", "MDF", "Region RMS", "Bursts/s", "Bad channels"], rows)
    print()
    for line in _findings(results):
        print(line)
    print("\nRest warnings:" if results["warnings"] else "\nNo rest warnings.")
    for warning in results["warnings"]:
        print(f"  {clock(warning['time_s'])}  {warning['muscle']}: {warning['reason']}")
    for note in results["notes"]:
        print(f"Note: {note}")


def _bad_channels(faults: dict[str, str]) -> str:
    kinds = listed(list(dict.fromkeys(faults.values())))
    return f"{', '.join(sorted(faults, key=int))} ({kinds})" if faults else "none"


def _findings(results: dict[str, Any]) -> Iterator[str]:
    for muscle in results["muscles"]:
        summary, series = muscle["summary"], muscle["contraction_summary"]
        sentences = [f"{summary['headline']}.", summary["detail"]]
        if muscle["exposure"]:
            sentences.append(summary["load_sentence"])
        if series:
            sentences.append(f"{plural(series['count'], 'contraction')} measured.")
        yield f"{muscle['name']}: {' '.join(sentences)}"
    for pair in results["asymmetry"]:
        size = f"withheld, because {pair['reason']}" if pair["reason"] else f"{pair['percent']:+.0f} % of their mean"
        yield f"Asymmetry, {pair['right']} less {pair['left']}: {size}."
    for task in results["tasks"]:
        if task["heaviest"]:
            yield f"The heaviest task: {task['name']}."
    for pair in results["co_contraction"]:
        found = pair["reason"] or f"{pair['falconer_winter_percent']:.0f} % (Falconer and Winter)"
        yield f"Co-contraction of {pair['first']} and {pair['second']}: {found}."
    yield " ".join([results["signal"]["headline"], *results["signal"]["evidence"]])
