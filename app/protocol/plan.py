"""Protocol files, and the steps that they unfold into."""

import random
from dataclasses import dataclass, field
from itertools import product
from math import prod
from pathlib import Path
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

import resources
from app.errors import UserError
from app.toml_files import parse_model, read_text
from dsp.settings import Settings

_FOLDER = resources.FOLDER / "protocols"
MOST_TRIALS = 5000


@dataclass(frozen=True)
class Step:
    """`duration_s` is None for a step that lasts until the operator ends it."""

    kind: Literal["trial", "rest", "task"]
    label: str
    duration_s: int | None
    instruction: str = ""
    conditions: dict[str, str] = field(default_factory=dict)
    beats_per_min: float | None = None
    bow_on_each_beat: bool = False
    words: str = ""

    def describe(self) -> str:
        return f"{self.label} – {self.words}" if self.words else self.label


class Part(Settings):
    """A trial for each combination of the levels in `vary`, `repeat` times over, with a rest between trials."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    label: str = Field(min_length=1, title="Name", description="What its trials are called, such as Bowing.")
    instruction: str = Field("", title="Instruction", description="Shown to the person during each trial.")
    duration_s: int | None = Field(
        None, ge=1, title="Length of a trial (s)", description="Empty means until the operator ends it."
    )
    rest_s: int = Field(0, ge=0, title="Rest after each trial (s)")
    repeat: int = Field(1, ge=1, title="Times to repeat", description="The whole set of trials is done so often.")
    measured: bool = Field(True, title="Measured", description="Untick it for a task that only tires the person.")
    conditions: dict[str, str] = Field(
        default_factory=dict, title="Fixed conditions", description="What holds for all its trials, such as the chair."
    )
    vary: dict[str, tuple[str, ...]] = Field(
        default_factory=dict, title="Conditions to vary", description="Each combination of the levels is one trial."
    )
    words: dict[str, dict[str, str]] = Field(
        default_factory=dict, description="For each condition, how its levels are said to the person."
    )
    beats_per_min: float | None = Field(
        None, ge=20, le=240, title="Metronome (beats a minute)", description="Empty means no metronome."
    )
    bow_on_each_beat_when: dict[str, str] | None = Field(
        None, title="A bow on each beat when", description="In trials with these conditions, bows are told apart."
    )

    @model_validator(mode="after")
    def _countable(self) -> Self:
        if not 1 <= self.repeat * prod(map(len, self.vary.values())) <= MOST_TRIALS:
            raise ValueError(f"repeat and vary must give from 1 to {MOST_TRIALS} trials")
        return self

    def trials(self) -> list[Step]:
        steps = []
        for levels in product(*self.vary.values()):
            conditions = self.conditions | dict(zip(self.vary, levels, strict=True))
            bows = self.bow_on_each_beat_when is not None and self.bow_on_each_beat_when.items() <= conditions.items()
            kind: Literal["trial", "task"] = "trial" if self.measured else "task"
            words = ", ".join(filter(None, (self._said(factor, level) for factor, level in conditions.items())))
            steps.append(
                Step(kind, self.label, self.duration_s, self.instruction, conditions, self.beats_per_min, bows, words)
            )
        return steps * self.repeat

    def _said(self, factor: str, level: str) -> str:
        name = factor.replace("_", " ")
        if level.casefold() in ("none", "no", "without"):
            usual = f"no {name}"
        elif level.casefold() in ("used", "yes", "with"):
            usual = f"with {name}"
        elif level.casefold() in ("before", "after", "during", "left", "right"):
            usual = f"{level} {name}"
        else:
            usual = f"{name} {level}" if len(level) == 1 or level[:1].isdigit() else f"{name}: {level}"
        return self.words.get(factor, {}).get(level, usual)


class Plan(Settings):
    """A protocol: its parts, in order."""

    name: str = Field(min_length=1, title="Name")
    description: str = Field("", title="Description", description="Shown when the protocol is chosen.")
    lead_in_s: int = Field(5, ge=0, title="Time to get ready (s)", description="Before the first trial.")
    parts: tuple[Part, ...] = Field(min_length=1)

    def steps(self, shuffle_seed: int | None = None) -> list[Step]:
        """With a seed, each part's trials come in random order. The parts themselves keep theirs."""
        steps = [Step("rest", "Get ready", self.lead_in_s)] if self.lead_in_s else []
        shuffler = random.Random(shuffle_seed)
        for part in self.parts:
            trials = part.trials()
            if shuffle_seed is not None:
                shuffler.shuffle(trials)
            for trial in trials:
                steps.append(trial)
                if part.rest_s:
                    steps.append(Step("rest", "Rest between trials", part.rest_s))
        return steps[:-1] if steps[-1].kind == "rest" else steps


def protocol_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_plan(name_or_path: str) -> Plan:
    name = name_or_path.casefold()
    path = _FOLDER / f"{name}.toml" if name in protocol_names() else Path(name_or_path)
    if not path.is_file():
        if path.is_absolute():
            raise UserError(f"The protocol file {path} is missing. Put it back, or choose another protocol.")
        raise UserError(f"'{name_or_path}' is neither a protocol file nor one of: {', '.join(protocol_names())}.")
    return parse_model(read_text(path), Plan, path.name)
