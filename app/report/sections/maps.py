"""The maps of RMS, of MNF, and of down-bows and up-bows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from app.report.document import Block, Heading, Table
from app.report.findings import Findings, MuscleFindings
from app.report.map_plot import MapPanel, map_plots
from app.wording import figure
from dsp.layout import DIFFERENCES


def blocks(findings: Findings) -> Iterator[Block]:
    grids = [muscle for muscle in findings.muscles if muscle["rms_map"] and muscle["rms"] is not None]
    if not grids:
        return
    yield Heading("Maps")
    units = {unit: [one for one in grids if one.unit == unit] for unit in dict.fromkeys(one.unit for one in grids)}
    for unit, alike in units.items():
        yield from map_plots(
            "rms maps",
            [_panel(muscle, muscle["rms_map"]) for muscle in alike],
            f"RMS ({unit})",
            "Amplitude over the whole recording, by row and column, on one scale. The white line bounds the region of "
            "activity, + is its centroid, and a red × is a faulty electrode.",
        )
    headings = [
        "Muscle",
        "Region",
        "Mean RMS",
        "Highest RMS",
        "MNF (Hz)",
        "Pixels",
        "Area (cm²)",
        "Centroid row, column",
    ]
    yield Table(headings, [row for muscle in grids for row in _region_rows(muscle)]).without_empty_columns()
    caption = (
        "Mean frequency, on one scale fitted to the regions of activity. Outside them it is largely that of the noise."
    )
    yield from map_plots("mnf maps", [_panel(one, one["mnf_map"]) for one in grids], "MNF (Hz)", caption, False)
    for unit, alike in units.items():
        strokes = [
            MapPanel(muscle.name, np.array(muscle["bowing"][f"{way}_map"], float), f"{way}-bow")
            for muscle in alike
            if muscle["bowing"]
            for way in ("down", "up")
        ]
        yield from map_plots("bow maps", strokes, f"RMS ({unit})", "Down-bows and up-bows apart, on one scale.")


def _panel(muscle: MuscleFindings, values: list[list[float | None]]) -> MapPanel:
    layout, roa = muscle.tracked.layout, muscle["roa"]
    bad = np.argwhere(np.isin(layout.columns + 1, muscle["bad_channels"])).astype(float)
    # A differential's pixel lies between its electrodes.
    axis = int(layout.fibres_along_rows)
    bad[:, axis] = np.clip(bad[:, axis] - DIFFERENCES[layout.montage] / 2, -0.5, layout.map_shape[axis] - 0.5)
    return MapPanel(
        muscle.name, np.array(values, float), "", roa and np.array(roa["mask"]), roa and roa["centroid"], bad
    )


def _region_rows(muscle: MuscleFindings) -> Iterator[list[str]]:
    regions: list[tuple[str, dict[str, Any] | None]] = [("of activity", muscle["roa"]), *muscle["regions"].items()]
    for name, region in regions:
        if region is None:
            yield [muscle.name, f"{name}: none, the map is quiet", *["–"] * 6]
            continue
        yield [
            muscle.name,
            name,
            figure(region["mean_rms"], muscle["unit"]),
            figure(region["max_rms"], muscle["unit"]),
            figure(region["mnf_hz"]),
            str(region["pixels"]),
            figure(region["area_mm2"] and region["area_mm2"] / 100, digits=2),
            ", ".join(f"{place + 1:.1f}" for place in region["centroid"]),
        ]
