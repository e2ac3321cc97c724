"""What all events have in common: a time, a kind, and a form in JSON."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

_KINDS: dict[str, type["Event"]] = {}


class Event(BaseModel):
    """Something that happened at a time. Each kind has a subclass, which `Event(time_s, kind, details)` also gives.

    Its JSON holds the fields that were given, even those that this version does not know.
    """

    model_config = ConfigDict(frozen=True, extra="allow", coerce_numbers_to_str=True, defer_build=True)

    time_s: float = 0.0
    kind: str = ""

    def __new__(cls, time_s: float = 0.0, kind: str = "", *details: Any, **fields: Any) -> "Event":
        return super().__new__(_KINDS.get(kind, cls) if cls is Event else cls)

    def __init__(
        self, time_s: float = 0.0, kind: str = "", details: Mapping[str, Any] | None = None, **fields: Any
    ) -> None:
        super().__init__(time_s=time_s, kind=kind or type(self).model_fields["kind"].default, **details or {}, **fields)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        _KINDS[cls.model_fields["kind"].default] = cls

    @property
    def details(self) -> dict[str, Any]:
        given = self.model_fields_set - {"time_s", "kind"}
        return {name: value for name, value in self if name in given}

    def at(self, time_s: float) -> Self:
        """The same event at another time. One that has an end keeps its length."""
        end_s = self.details.get("end_s")
        if time_s == self.time_s:
            return self
        moved = {} if end_s is None else {"end_s": end_s + time_s - self.time_s}
        return self.model_copy(update={"time_s": float(time_s), **moved})

    def to_dict(self) -> dict[str, Any]:
        return dict(plain({"time_s": self.time_s, "kind": self.kind, **self.details}))

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), ensure_ascii=False)

    @staticmethod
    def from_dict(fields: Mapping[str, Any]) -> "Event":
        details = dict(fields)
        return Event(details.pop("time_s"), details.pop("kind"), details)

    @staticmethod
    def from_json(text: str | bytes) -> "Event":
        return Event.from_dict(json.loads(text))

    def describe(self) -> str:
        """One line for a list or a timeline; empty for kinds that are only bookkeeping."""
        return ""


AnyEvent = TypeVar("AnyEvent", bound=Event)


def events_of(kind: type[AnyEvent], events: Iterable[Event]) -> list[AnyEvent]:
    return [event for event in events if isinstance(event, kind)]


def plain(value: Any) -> Any:
    """`value` as strict JSON can hold it: lists for arrays, and None for NaN and infinity."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value
