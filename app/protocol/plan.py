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


class Part(Settings):
    """A trial for each combination of the levels in `vary`, `repeat` times over, with a rest between trials."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    label: str = Field(min_length=1)
    instruction: str = ""
    duration_s: int | None = Field(None, ge=1)
    rest_s: int = Field(0, ge=0)
    repeat: int = Field(1, ge=1)
    measured: bool = True
    conditions: dict[str, str] = Field(default_factory=dict)
    vary: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    beats_per_min: float | None = Field(None, ge=20, le=240)
    bow_on_each_beat_when: dict[str, str] | None = None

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
            steps.append(
                Step(kind, self.label, self.duration_s, self.instruction, conditions, self.beats_per_min, bows)
            )
        return steps * self.repeat


class Plan(Settings):
    name: str = Field(min_length=1)
    description: str = ""
    lead_in_s: int = Field(5, ge=0)
    parts: tuple[Part, ...] = Field(min_length=1)

    def steps(self, shuffle_seed: int | None = None) -> list[Step]:
        """With a seed, each part's trials come in random order. The parts themselves keep theirs."""
        steps = [Step("rest", "Get ready", self.lead_in_s)] * bool(self.lead_in_s)
        shuffler = random.Random(shuffle_seed)
        for part in self.parts:
            trials = part.trials()
            if shuffle_seed is not None:
                shuffler.shuffle(trials)
            for trial in trials:
                steps += [trial, *[Step("rest", "Between trials", part.rest_s)] * bool(part.rest_s)]
        return steps[:-1] if steps[-1].kind == "rest" else steps


def protocol_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_plan(name_or_path: str) -> Plan:
    path = _FOLDER / f"{name_or_path}.toml" if name_or_path in protocol_names() else Path(name_or_path)
    if not path.is_file():
        raise UserError(f"'{name_or_path}' is neither a protocol file nor one of: {', '.join(protocol_names())}.")
    return parse_model(read_text(path), Plan, path.name)
