"""Every processing and warning setting. Setup files, the editor and the kernels all read these same models."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

Sensitivity = Literal["low", "normal", "high"]


def _rising(edges: tuple[float, ...]) -> tuple[float, ...]:
    if not 1 <= len(edges) <= 12 or edges[0] <= 0 or list(edges) != sorted(set(edges)):
        raise ValueError("give 1 to 12 numbers above 0 in rising order, such as 1, 3, 7")
    return edges


ClassEdges = Annotated[tuple[float, ...], AfterValidator(_rising)]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Processing(Settings):
    high_pass_hz: float = Field(20, gt=0, title="High-pass (Hz)")
    low_pass_hz: float = Field(450, gt=0, title="Low-pass (Hz)", description="Lowered to 45 % of the rate if need be.")
    mains: Literal["auto", "off", 50, 60] = Field(
        "auto", title="Mains", description="auto removes 50 or 60 Hz from the moment that it shows in the signal."
    )
    mains_method: Literal["subtraction", "interpolation"] = Field(
        "subtraction", title="Mains removal", description="Spectral interpolation works offline only."
    )
    zero_lag: bool = Field(False, title="Zero-lag filter", description="Forwards and backwards. Offline only.")
    replace_bad_channels: bool = Field(True, title="Replace bad electrodes")
    suppress_heartbeat: bool = Field(
        False, title="Remove even a faint heartbeat", description="One with 2 % of the power is always removed."
    )
    noise_gate: bool = Field(
        False,
        title="The device has a noise gate",
        description="A signal that stands still is then rest, not a dropout.",
    )
    region_method: Literal["watershed", "contours"] = Field("watershed", title="Region of activity")
    quiet_map_uv: float = Field(6, ge=0, title="Quiet map (µV)", description="A map with a lower mean has no region.")
    burst_threshold: Literal["midpoint", "median"] = Field(
        "midpoint", title="Burst threshold", description="Midway between rest and burst, or Russo's median."
    )
    jasa_window_s: float = Field(540, ge=30, title="JASA window (s)")
    jasa_step_s: float = Field(30, ge=5, title="JASA step (s)")
    jasa_first_s: float = Field(300, ge=30, title="First evolutionary JASA point (s)")
    keep_rests: bool = Field(
        False,
        title="Keep rests in trends",
        description="As the papers do. A resting muscle then gets the frequency of its noise.",
    )
    rest_percent_mvc: float = Field(0.5, gt=0, title="Muscular rest under (% MVC)")
    sustained_window_s: float = Field(1.6, ge=0.1, le=10, title="Sustained activity: RMS window (s)")
    sustained_episode_s: float = Field(240, gt=0, title="Sustained activity: longer than (s)")
    eva_levels_percent: ClassEdges = Field((0.3, 1, 3, 7, 15, 31, 63), title="Variation: load classes (%)")
    eva_durations_s: ClassEdges = Field((0.3, 1, 3, 7, 15, 31, 63), title="Variation: duration classes (s)")

    @field_validator("mains_method", mode="before")
    @classmethod
    def _notch_means_the_causal_method(cls, value: object) -> object:
        """Setups and sessions of the first release call it so."""
        return "subtraction" if value == "notch" else value

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.low_pass_hz <= self.high_pass_hz:
            raise ValueError("low_pass_hz must be above high_pass_hz")
        return self

    @property
    def looks_ahead(self) -> bool:
        """Whether any offline option is on."""
        return self.zero_lag or self.mains_method == "interpolation"

    def band_hz(self, rate_hz: float) -> tuple[float, float]:
        # A spectrum needs two bins, of 1 Hz each.
        high_hz = min(max(self.low_pass_hz, 3), 0.45 * rate_hz)
        return min(self.high_pass_hz, high_hz / 2), high_hz


class Alerting(Settings):
    """How one muscle is judged."""

    rule: str = Field("default", title="Rule")
    sensitivity: Sensitivity = Field("normal", title="Sensitivity")
    load_limit_percent_mvc: float | None = Field(None, gt=0, title="Load limit (% MVC)")
    load_limit_s: float = Field(60, gt=0, title="Longest time above it (s)")
    work_limit_s: float | None = Field(None, gt=0, title="Longest time without a break (s)")
    break_s: float = Field(30, gt=0, title="A break lasts at least (s)")
    jasa_p: float = Field(0.1, gt=0, lt=1, title="JASA rule: p under")
    liu_window_s: float = Field(300, ge=120, title="Liu rule: window (s)")
    liu_fall_hz: float = Field(0, ge=0, title="Liu rule: fall over (Hz)")
