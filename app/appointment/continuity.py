"""What an appointment brings along from one connection to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from app.events import AlertingEvent, CalibrationEvent, ElectrodeEvent, Event, lasting_in
from app.setup import Muscle, Setup
from drivers.registry import is_device_url

if TYPE_CHECKING:
    from app.live.engine import Engine
    from app.live.run import MonitoringRun

# A change of these needs no new connection, and leaves every figure as it is.
_FREE_FIELDS = ("name", "description", "protocol", "tasks", "subject", "warning")
_ELECTRODE_FIELDS = {"source", "channels", "grid", "map", "tiles", "fibres", "montage", "envelope", "reference_rms"}


class Continuity(BaseModel):
    """The calibration, electrode marks, task and fatigue state, with the electrodes that they were found on.

    Warning settings are not among them: the setup holds those.
    """

    electrodes: dict[str, dict[str, Any]] = {}
    events: list[dict[str, Any]] = []
    learnt: dict[str, dict[str, Any]] = {}

    def after(self, engine: Engine, run: MonitoringRun) -> Continuity:
        """With the run's choices. A muscle that this connection leaves out keeps its own, in case it comes back."""
        now = _electrodes(engine)
        absent = {name: electrodes for name, electrodes in self.electrodes.items() if name not in now}
        events = [event for event in self.events if event.get("muscle") in absent]
        events += [event.to_dict() for event in lasting_in(run.events) if not isinstance(event, AlertingEvent)]
        return Continuity(electrodes=absent | now, events=events, learnt=self.learnt)

    def learn(self, learnt: dict[str, dict[str, Any]]) -> None:
        """Take on what an analysis has learnt. That of other muscles stays, unless it was measured in another band."""
        merged = dict(self.learnt)
        for source, new in learnt.items():
            old, fatigue = self.learnt.get(source, new)["fatigue"], new["fatigue"]
            others = old["muscles"] if old["band_hz"] == fatigue["band_hz"] else {}
            merged[source] = new | {"fatigue": fatigue | {"muscles": others | fatigue["muscles"]}}
        self.learnt = merged

    @property
    def calibrated(self) -> bool:
        return any(event["kind"] == "calibration" for event in self.events)

    def pass_to(self, engine: Engine) -> list[str]:
        """Give a newly connected engine all that still holds. Names the muscles whose electrodes are now others."""
        now = _electrodes(engine)
        kept = {name for name, electrodes in self.electrodes.items() if now.get(name) == electrodes}
        changed = [name for name in self.electrodes if name in now and name not in kept]
        sources = {now[name]["source"] for name in kept}
        for event in map(Event.from_dict, self.events):
            if isinstance(event, CalibrationEvent) and event.muscle not in kept:
                continue
            if not isinstance(event, ElectrodeEvent) or event.source in sources:
                engine.first_events.append(event)
        engine.first_learnt |= {name: _only(kept, self.learnt[name]) for name in sources & self.learnt.keys()}
        return changed


def _electrodes(engine: Engine) -> dict[str, dict[str, Any]]:
    """For each muscle, all that must be the same for its earlier amplitudes to mean the same."""
    urls, found = {source.name: source.url for source in engine.setup.sources}, {}
    for muscle in engine.setup.muscles:
        info, url = engine.links[muscle.source].info, urls[muscle.source]
        channel = info.channels[muscle.channel_grid().max() - 1]
        unit = channel.unit
        # Microvolts are the same at any gain or port. Other units, and replayed files, are not.
        origin = "" if unit == "uV" and is_device_url(url) else url
        wiring = muscle.model_dump(mode="json", include=_ELECTRODE_FIELDS)
        found[muscle.name] = wiring | {"unit": unit, "simulated": info.simulated, "origin": origin}
        if channel.signal != "raw":
            found[muscle.name]["signal"] = channel.signal
    return found


def _only(muscles: set[str], learnt: dict[str, Any]) -> dict[str, Any]:
    kept = {name: state for name, state in learnt["fatigue"]["muscles"].items() if name in muscles}
    return learnt | {"fatigue": learnt["fatigue"] | {"muscles": kept}}


def same_signal(one: Setup, other: Setup) -> bool:
    """Whether the two differ only in what can change while connected: words, tasks, the protocol and the warnings."""

    def fixed(setup: Setup) -> tuple[dict[str, Any], list[Muscle]]:
        muscles = [muscle.model_copy(update={"warning": None}) for muscle in setup.muscles]
        return setup.model_dump(exclude={*_FREE_FIELDS, "muscles"}), muscles

    return fixed(one) == fixed(other)


def with_free_fields(setup: Setup, chosen: Setup) -> Setup:
    """`setup`, with the words, tasks, protocol and warnings of `chosen`."""
    own = {muscle.name: muscle.warning for muscle in chosen.muscles}
    muscles = [muscle.model_copy(update={"warning": own.get(muscle.name)}) for muscle in setup.muscles]
    return setup.changed(muscles=muscles, **{name: getattr(chosen, name) for name in _FREE_FIELDS})


def with_warnings(setup: Setup, events: list[AlertingEvent]) -> Setup:
    """`setup`, which must list its muscles, with the warning settings that were chosen later."""
    chosen = {event.muscle: type(setup.warning).model_validate(event.settings) for event in events}
    settings = [chosen.get(muscle.name) or muscle.warning or setup.warning for muscle in setup.muscles]
    general = settings[0] if len(set(settings)) == 1 else setup.warning
    muscles = [
        muscle.model_copy(update={"warning": None if own == general else own})
        for muscle, own in zip(setup.muscles, settings, strict=True)
    ]
    return setup.changed(warning=general, muscles=muscles) if chosen else setup
