"""What a user says of a file, over and above what it says of itself."""

from dataclasses import dataclass, field, fields, replace
from typing import Literal

from drivers.source import GridHint

# "judge" takes a channel as a muscle's, and leaves it to its values whether it is raw.
Role = Literal["raw", "envelope", "ignore", "judge"]
EVERY_EMG_CHANNEL = "all"


@dataclass(frozen=True)
class ImportChoices:
    """One file's import choices. Channel numbers count from 1, through all of its streams in their order.

    `unit` is for channels that state no voltage, and `true_unit` overrules those that do too. Amplitudes are divided
    by `gain`. `sheet` is a workbook's sheet, a MATLAB array or an XDF stream. The keys of `roles` and `names` are a
    channel's number or label; EVERY_EMG_CHANNEL is a key of `roles` too.
    """

    rate_hz: float | None = None
    unit: str | None = None
    true_unit: str | None = None
    gain: float | None = None
    sheet: str | None = None
    roles: dict[str, Role] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    grids: tuple[GridHint, ...] = ()

    def __bool__(self) -> bool:
        return self != ImportChoices()

    def for_sheet(self, sheet: str) -> "ImportChoices":
        """Another sheet has its own rate and channels, but came through the same amplifier."""
        return ImportChoices(unit=self.unit, true_unit=self.true_unit, gain=self.gain, sheet=sheet)

    def over(self, earlier: "ImportChoices") -> "ImportChoices":
        """These choices, and the earlier ones where these are silent."""
        if self.sheet and self.sheet.strip().casefold() != (earlier.sheet or "").strip().casefold():
            earlier = earlier.for_sheet(self.sheet)
        merged = replace(earlier, **{one.name: value for one in fields(self) if (value := getattr(self, one.name))})
        roles = {} if EVERY_EMG_CHANNEL in self.roles else earlier.roles
        true_unit = self.true_unit or (None if self.unit else earlier.true_unit)
        return replace(merged, roles=roles | self.roles, names=earlier.names | self.names, true_unit=true_unit)
