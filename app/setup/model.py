"""What a setup says. Channels, rows and columns count from 1."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator
from pydantic_core import PydanticCustomError

from app.setup.numbering import format_numbers, parse_numbers, parse_size
from app.setup.sides import side_in_name
from app.setup.sites import GENERAL_MOVEMENT, SITES, site_in_name
from drivers.grid_maps import grid_maps
from dsp.layout import DIFFERENCES, Montage
from dsp.rules import RULES
from dsp.settings import Alerting, Processing, Settings

if TYPE_CHECKING:
    Site = str
else:
    Site = Literal[("", *SITES)]
Turn = Literal[0, 90, 180, 270]


def _as_number_list(value: Any) -> str:
    text = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return format_numbers(parse_numbers(text)) if text.strip() else ""


Numbers = Annotated[str, BeforeValidator(_as_number_list)]


def mistake(where: tuple[str | int, ...], message: str) -> PydanticCustomError:
    """A mistake that involves several fields, pinned on the one that is most likely wrong."""
    return PydanticCustomError("setup", "{message}", {"where": where, "message": message})


def _check_rule(alerting: Alerting | None) -> None:
    if alerting and alerting.rule not in RULES:
        raise mistake(("warning", "rule"), f"there is no rule '{alerting.rule}'; choose one of {', '.join(RULES)}")


class Subject(Settings):
    code: str = Field("", title="Subject code", description="A code of your own. No name is needed.")
    handedness: Literal["", "right", "left", "both"] = Field("", title="Handedness")
    task: str = Field("", title="Instrument or task")
    condition: str = Field("", title="Condition", description="What a study will compare, such as the chair.")
    notes: str = Field("", title="Notes")


class SourceEntry(Settings):
    name: str = Field("emg", title="Name", pattern=r"^\w[\w -]*$")
    url: str = Field(title="Address", min_length=1, description="A source URL, or the path of a file to replay.")


class SubRegion(Settings):
    """Rows and columns of the map; empty is all of them."""

    rows: Numbers = ""
    columns: Numbers = ""


class Muscle(Settings):
    name: str = Field(title="Name", min_length=1)
    source: str = Field("", title="Source", description="Empty means the first source.")
    side: Literal["", "left", "right"] = Field("", title="Side")
    site: Site = Field("", title="Site", description="Where the body diagram shows it.")
    channels: Numbers = Field(title="Channels", min_length=1, description="Such as 3, or 1-64, or 1-8, 17-24.")
    grid: str = Field("", title="Electrodes", description="Rows x columns, wired row by row, or a product code.")
    map: tuple[tuple[int, ...], ...] = Field(
        (), title="Own wiring", description="Electrode numbers within the grid, row by row; 0 where there is none."
    )
    tiles: str = Field("", title="Built from", description="Several such grids, as rows x columns of grids.")
    tile_turns: tuple[Turn, ...] = Field((), title="Turn of each", description="0 or 180 for each of those grids.")
    skip_seams: bool = Field(False, title="No differentials across seams")
    turn: Turn = Field(0, title="Turned clockwise (°)")
    mirror: bool = Field(False, title="Mirrored left to right")
    spacing_mm: float | None = Field(
        None, gt=0, le=100, title="Electrode spacing (mm)", description="Empty means the product's."
    )
    fibres: Literal["columns", "rows"] = Field("columns", title="Fibres run along the")
    montage: Montage = Field("single", title="Montage", description="Of a grid: monopolar, or a differential.")
    regions: dict[str, SubRegion] = Field(default_factory=dict, title="Sub-regions")
    landmarks: dict[str, float] = Field(
        default_factory=dict, title="Landmarks", description="What lies level with which row of electrodes."
    )
    bad_channels: Numbers = Field("", title="Known bad channels")
    envelope: bool = Field(False, title="Envelope-only sensor", description="Gives amplitude, but no frequencies.")
    force_channel: int | None = Field(None, ge=1, title="Force channel", description="Times the MVC at peak force.")
    force_source: str = Field("", title="Force source", description="Empty means the muscle's own source.")
    reference_rms: float | None = Field(None, gt=0, title="Reference RMS", description="From an earlier calibration.")
    reference_kind: Literal["mvc", "rve"] = Field("mvc", title="Reference effort")
    warning: Alerting | None = None

    @property
    def body_site(self) -> str:
        """The site that was chosen, or else the one in the muscle's name; empty if neither tells."""
        return self.site or site_in_name(self.name)

    @property
    def body_side(self) -> str:
        return self.side or side_in_name(self.name)

    @property
    def everyday_name(self) -> str:
        """What the person measured would call it, such as "left shoulder top"."""
        return f"{self.body_side} {SITES[self.body_site].everyday}".strip() if self.body_site else self.name

    @property
    def movement(self) -> str:
        """What to ask for at calibration."""
        return SITES[self.body_site].movement if self.body_site else GENERAL_MOVEMENT

    def channel_grid(self) -> np.ndarray:
        """The channel number of each electrode as the grid is drawn, with 0 where there is none."""
        piece, channels = self.wiring(), np.array([0, *parse_numbers(self.channels)])
        down, across = parse_size(self.tiles) or (1, 1)
        if len(channels) - 1 != piece.max() * down * across:
            needs = f"this grid has {piece.max() * down * across} electrodes" if piece.size > 1 else "no grid is set"
            raise mistake(("channels",), f"{len(channels) - 1} channels are listed, but {needs}")
        turns = self.tile_turns or (0,) * (down * across)
        if len(turns) != down * across or any(turn % 180 for turn in turns):
            raise mistake(("tile_turns",), f"give 0 or 180 for each of the {down * across} grids")
        tiles = [np.rot90(np.where(piece, piece + n * piece.max(), 0), turn // 90) for n, turn in enumerate(turns)]
        whole = np.rot90(np.block([tiles[row * across : (row + 1) * across] for row in range(down)]), -self.turn // 90)
        return np.asarray(channels[np.fliplr(whole) if self.mirror else whole])

    def seams(self) -> tuple[int, ...]:
        """Where, along the fibres, one grid ends and the next begins."""
        axis = (self.fibres == "rows") ^ (self.turn % 180 != 0)
        length, count = self.wiring().shape[axis], (parse_size(self.tiles) or (1, 1))[axis]
        return tuple(range(length, length * count, length)) if self.skip_seams else ()

    def spacing(self) -> float | None:
        product = grid_maps().get(self.grid.upper())
        return self.spacing_mm or (product.spacing_mm if product else None)

    def wiring(self) -> np.ndarray:
        """The electrode numbers within one grid."""
        if self.map:
            return np.array(self.map)
        if size := parse_size(self.grid or "1x1"):
            return np.arange(1, size[0] * size[1] + 1).reshape(size)
        return np.array(grid_maps()[self.grid.upper()].channels)

    @field_validator("grid")
    @classmethod
    def _known_grid(cls, grid: str) -> str:
        if grid and not parse_size(grid) and grid.upper() not in grid_maps():
            raise ValueError(f"'{grid}' is neither a size such as 16x8 nor one of {', '.join(grid_maps())}")
        return grid

    @field_validator("tiles")
    @classmethod
    def _tile_size(cls, tiles: str) -> str:
        if tiles and not parse_size(tiles):
            raise ValueError("write it as rows x columns of grids, such as 2x1")
        return tiles

    @field_validator("map")
    @classmethod
    def _rectangular(cls, rows: tuple[tuple[int, ...], ...]) -> tuple[tuple[int, ...], ...]:
        numbers = [number for row in rows for number in row if number]
        if rows and (len(set(map(len, rows))) > 1 or min(numbers, default=0) < 1 or len(set(numbers)) < len(numbers)):
            raise ValueError("all rows must be equally long, and hold each electrode's number once, or 0 for none")
        return rows

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        _check_rule(self.warning)
        grid = self.channel_grid()
        shape, axis = list(grid.shape), int(self.fibres == "rows")
        if grid.size > 1:
            shape[axis] -= DIFFERENCES[self.montage]
            if shape[axis] < 1:
                raise mistake(
                    ("montage",), f"too few electrodes lie along the fibres for a {self.montage} differential"
                )
        for name, region in self.regions.items():
            for numbers, most, word in zip((region.rows, region.columns), shape, ("rows", "columns"), strict=True):
                if numbers and max(parse_numbers(numbers)) > most:
                    raise mistake(("regions",), f"'{name}' reaches past the map, which has {most} {word}")
        for name, row in self.landmarks.items():
            if not 0 <= row <= len(grid) + 1:
                raise mistake(("landmarks",), f"'{name}' is beyond the grid, which has {len(grid)} rows")
        if self.bad_channels and not np.isin(parse_numbers(self.bad_channels), grid).all():
            raise mistake(("bad_channels",), f"these must be among the muscle's channels, {self.channels}")
        return self


class Setup(Settings):
    """With no muscles listed, each EMG channel or known grid of each source is one muscle."""

    name: str = Field("", title="Name")
    description: str = Field("", title="Description")
    protocol: str = Field("", title="Protocol", description="A built-in protocol's name, or a protocol file.")
    trigger_channel: int | None = Field(None, ge=1, title="Trigger channel", description="Of the first source.")
    trigger_marks: Literal["stimuli", "bows"] = Field("stimuli", title="The trigger marks")
    stimulation_hz: float | None = Field(None, ge=1, le=100, title="Stimulation rate (Hz)")
    tasks: tuple[str, ...] = Field(
        (), title="Task markers", description="One on each line. Each gets a button that marks its start."
    )
    pairs: tuple[tuple[str, str], ...] = Field((), title="Co-contraction pairs", description="Two muscles' names each.")
    lsl_out: str = Field("", title="Send on LSL as", description="A name for the streams. Empty sends nothing.")
    electrodes: str = Field(
        "", title="Electrodes used", description="For reports: make, material, size, spacing, skin preparation."
    )
    placement: str = Field(
        "", title="Their placement", description="For reports: where they lay, and the reference electrode."
    )
    amplifier: str = Field(
        "", title="Amplifier used", description="For reports: model, input impedance, CMRR, gain, filters."
    )
    subject: Subject = Subject()
    processing: Processing = Processing()
    warning: Alerting = Alerting()
    sources: tuple[SourceEntry, ...] = ()
    muscles: tuple[Muscle, ...] = ()

    @model_validator(mode="after")
    def _names_are_clear(self) -> Self:
        _check_rule(self.warning)
        for table, entries in (("sources", self.sources), ("muscles", self.muscles)):
            names = [entry.name for entry in entries]
            for n, name in enumerate(names):
                if name in names[:n]:
                    raise mistake((table, n, "name"), f"'{name}' is used twice; give each its own name")
        sources = [source.name for source in self.sources]
        for n, muscle in enumerate(self.muscles):
            if sources and muscle.source and muscle.source not in sources:
                raise mistake(("muscles", n, "source"), f"'{muscle.source}' is not one of: {', '.join(sources)}")
            if sources and muscle.force_source and muscle.force_source not in sources:
                raise mistake(("muscles", n, "force_source"), f"this must be one of: {', '.join(sources)}")
        return self

    def everyday_names(self) -> dict[str, str]:
        """Each muscle's everyday name. Two that would share one keep their own names."""
        everyday = [muscle.everyday_name for muscle in self.muscles]
        return {
            muscle.name: name if everyday.count(name) == 1 else muscle.name
            for muscle, name in zip(self.muscles, everyday, strict=True)
        }

    def without_person(self) -> "Setup":
        """What can be used again for somebody else."""
        muscles = [muscle.model_copy(update={"reference_rms": None}) for muscle in self.muscles]
        return self.changed(subject=Subject(), muscles=muscles)

    def changed(self, **fields: Any) -> "Setup":
        return Setup.model_validate({**dict(self), **fields})
