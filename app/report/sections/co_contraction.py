"""The co-contraction of each pair of muscles that the setup names."""

from collections.abc import Iterator

from app.report.document import Block, Heading, Plot, Text
from app.report.exhibits.co_contraction import CO_CONTRACTION_NOTE, co_contraction_exhibit
from app.report.exhibits.exhibit import withheld
from app.report.findings import Findings


def blocks(findings: Findings) -> Iterator[Block]:
    pairs, muscles = findings.measured.co_contraction, {muscle.name: muscle for muscle in findings.analysis.muscles}
    if not pairs:
        return
    yield Heading("Co-contraction")
    for pair in pairs:
        if pair.reason:
            yield Text(withheld(f"The co-contraction of {pair.first} and {pair.second}", pair.reason), "bullet")
            continue
        exhibit = co_contraction_exhibit(muscles[pair.first], muscles[pair.second])
        if exhibit.draw and exhibit.table:
            yield Plot(f"co-contraction {pair.first} {pair.second}", exhibit.draw, 1.9, exhibit.lead)
            yield exhibit.table
    if not all(pair.reason for pair in pairs):
        yield Text(CO_CONTRACTION_NOTE, "note")
