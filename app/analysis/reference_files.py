"""Calibrating a recording from other files, of efforts or of rest."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.chosen_effort import ChosenEffort
from app.analysis.feeding import prepare, push_recording, require_samples
from app.analysis.normalising import Effort, calibration_values
from app.analysis.options import AnalysisOptions, Origin, origin_of, path_of
from app.analysis.pairing import Names, are_alike, place_by_name
from app.analysis.references import calibrate, calibrate_from_spans, take_effort
from app.errors import UserError
from app.importing.memory import recall
from app.session.reader import read_session
from app.session.review_notes import LoadChoices
from app.setup import Muscle, Setup
from app.setup.muscles import with_muscles
from app.setup.numbering import parse_numbers
from app.wording import listed
from drivers.files import ImportChoices, Recording, Stream
from drivers.files.corrections import sampled_pieces
from drivers.files.formats import is_session
from drivers.files.recording import RateUnknown
from drivers.judging import values_of
from drivers.signal_kinds import is_often_negative, is_plainly_raw, shows_emg
from drivers.source import SourceError, StreamInfo


def calibrate_from_chosen_files(
    analysis: Analysis, recording: Path, load: LoadChoices, choices: AnalysisOptions
) -> list[str]:
    """Take the rest and the MVC from the files that were chosen in review, and say which of them would not do."""
    files: dict[Effort, list[str]] = {"rest": [load.rest_file], "mvc": load.mvc_files}
    problems = []
    for effort, names in files.items():
        try:
            origins = [recording.parent / name for name in names if name]
            calibrate_from_files(analysis, recording, origins, effort, choices)
        except UserError as error:
            problems.append(f"The {'MVC' if effort == 'mvc' else 'rest'} file was not used. {error}")
    return problems


def calibrate_from_files(
    analysis: Analysis, recording: Path, origins: Sequence[Origin], effort: Effort, choices: AnalysisOptions
) -> None:
    """Efforts are often recorded a muscle or a try at a time, so each muscle takes the file of its strongest."""
    files = [_analyse_beside(analysis, recording, origin_of(origin), effort, choices) for origin in origins]
    if not files:
        return
    found = False
    for n, muscle in enumerate(analysis.muscles):
        name, measured = max(((name, other.muscles[n]) for name, other in files), key=lambda one: _strongest(one[1]))
        if effort == "mvc" and muscle.force and not measured.force:
            analysis.notes.append(f"{muscle.name}: {name} has no force, so the MVC is its highest RMS.")
        if effort == "mvc" and np.isfinite(mvc_rms := measured.calibration.mvc_rms):
            take_effort(muscle, ChosenEffort(muscle.name, name, "mvc", mvc_rms, muscle.unit))
            found = True
        else:
            found |= calibrate(muscle, measured, effort, name)
    if effort == "rest" and not found:
        raise UserError(f"{name} is too short for a noise floor. Record at least 5 s of rest.")
    if not found:
        raise UserError(f"{name} holds no effort with a sound signal. Choose a recording of a maximal effort.")


def _strongest(muscle: AnalysedMuscle) -> float:
    if np.isfinite(muscle.calibration.mvc_rms):
        return muscle.calibration.mvc_rms
    return float((calibration_values(muscle, "mvc") or {}).get("reference_rms", 0))


def _analyse_beside(
    analysis: Analysis, recording: Path, origin: Origin, effort: Effort, choices: AnalysisOptions
) -> tuple[str, Analysis]:
    """The name and the analysis of a file of efforts or of rest, which is read as the recording is."""
    origin, sheet = _without_sheet(origin)
    path = path_of(origin)
    uncalibrated = [muscle.model_copy(update={"reference_rms": None}) for muscle in analysis.setup.muscles]
    setup = analysis.setup.changed(muscles=uncalibrated)
    same = replace(choices, setup=setup, grid=None, rest_file=None, mvc_file=None, more_mvc_files=())
    if isinstance(origin, Path) and not origin.exists():
        raise UserError(f"There is no file {origin}. Check its name, or put it back.")
    # A gain that was taken out of only one of the two would scale every load.
    if isinstance(origin, Path) and not is_session(origin):
        alike, own = recall(recording) or ImportChoices(), recall(origin) or ImportChoices()
        if alike and own in (ImportChoices(), alike):
            importing = replace(same.importing.over(alike), sheet=same.importing.sheet)
            same = replace(same, importing=importing)
            if origin.absolute() != recording.absolute():
                analysis.notes.append(f"{path.name} was read with the import choices of {recording.name}.")
        elif _scaling(same.importing.over(own)) != _scaling(same.importing.over(alike)):
            analysis.notes.append(
                f"{path.name} was read with another gain or unit than {recording.name}, as you chose for each. "
                "If both came through the same amplifier, the loads are wrong."
            )
    try:
        with _open_beside(origin, sheet, same) as opened:
            fitted = _with_envelopes_of(analysis, opened)
            other = _analyse_alone(fitted, _with_forces_in(fitted, same))
            names = _names_in(opened, other, same.importing.names.values())
            kind_notes = list(_notes_on_kinds(analysis, other, opened, effort))
            if len(opened.sheets) > 1 and not sheet:
                analysis.notes.append(
                    f"The {'MVC' if effort == 'mvc' else 'rest level'} is from '{opened.sheets[0]}' of {path.name}. "
                    f"To choose another, write {path.name}#{opened.sheets[1]}."
                )
    except RateUnknown:
        if isinstance(origin, Path):
            raise
        rate_hz = next(iter(analysis.streams.values())).rate_hz
        raise UserError(
            f"The samples given as {effort} have no times, so their sampling rate is unknown. Give them as a DataFrame "
            f"with a column of times, or with --rate {rate_hz:g} if they were sampled as the recording was."
        ) from None
    except UserError as error:
        raise UserError(f"{path.name} does not fit this recording. {error}") from error
    for muscle, measured in zip(analysis.muscles, other.muscles, strict=True):
        _check_same_unit(muscle, measured, path.name if isinstance(origin, Path) else f"The {effort} {path.name}")
    _check_same_order(analysis, other, names, path)
    analysis.notes += kind_notes
    return f"{path.name}#{sheet}" if sheet else path.name, other


def _analyse_alone(recording: Recording, choices: AnalysisOptions) -> Analysis:
    """With its own spans, but with no further file."""
    require_samples(recording)
    analysis = prepare(recording, choices)
    calibrate_from_spans(analysis, recording)
    push_recording(analysis, recording, analysis.timeline.excluded, lambda share: None)
    return analysis


def _scaling(choices: ImportChoices) -> tuple[float, str | None]:
    return choices.gain or 1.0, choices.true_unit or choices.unit


def _with_envelopes_of(analysis: Analysis, other: Recording) -> Recording:
    """At rest, or in a steady effort, an envelope shows too little to be known. The recording beside it tells.

    It also tells that a slow push on an idle muscle's electrode is none.
    """
    for place, (info, stream) in enumerate(zip(analysis.streams.values(), other.streams, strict=False)):
        channels, read = list(stream.info.channels), _reader_of(stream)
        for n, (known, own) in enumerate(zip(info.channels, channels, strict=False)):
            if (known.kind, own.kind) == ("envelope", "emg"):
                values = read(n)
                if not (is_plainly_raw(values.ravel()) or shows_emg(values, stream.info.rate_hz)):
                    channels[n] = replace(own, kind="envelope")
            elif (known.kind, own.kind) == ("emg", "envelope") and is_often_negative(read(n)):
                channels[n] = replace(own, kind="emg")
        other.streams[place] = replace(stream, info=replace(stream.info, channels=tuple(channels)))
    return other


def _with_forces_in(recording: Recording, choices: AnalysisOptions) -> AnalysisOptions:
    """A file of efforts or of rest need not have the recording's load cell."""
    streams, setup = {stream.name: stream.info for stream in recording.streams}, choices.setup or Setup()
    bare = [muscle.model_copy(update={"force_channel": None, "force_source": ""}) for muscle in setup.muscles]
    muscles: list[Muscle] = []
    for muscle, tied in zip(setup.muscles, with_muscles(setup.changed(muscles=bare), streams).muscles, strict=True):
        cell = streams.get(muscle.force_source or tied.source)
        muscles.append(muscle if cell and (muscle.force_channel or 0) <= len(cell.channels) else bare[len(muscles)])
    return replace(choices, setup=setup.changed(muscles=muscles))


def _without_sheet(origin: Origin) -> tuple[Origin, str | None]:
    """The file and the sheet of a name such as trials.xlsx#MVC."""
    if isinstance(origin, Path) and not origin.exists():
        name, _, sheet = origin.name.rpartition("#")
        if name and origin.with_name(name).exists():
            return origin.with_name(name), sheet
    return origin, None


def _open_beside(origin: Origin, sheet: str | None, choices: AnalysisOptions) -> Recording:
    """Another recording with this one's choices. It need not have this one's sheet."""
    if not sheet and choices.importing.sheet:
        with suppress(SourceError):
            return choices.open(origin)
    return replace(choices, importing=replace(choices.importing, sheet=sheet)).open(origin)


def _check_same_unit(muscle: AnalysedMuscle, other: AnalysedMuscle, name: str) -> None:
    if other.unit != muscle.unit:
        raise UserError(
            f"{name} gives {muscle.name} in the unit '{other.unit}', but the recording in '{muscle.unit}'. "
            "Export both alike, or give the missing unit under Import, or with --unit."
        )


def _names_in(recording: Recording, analysis: Analysis, lent: Collection[str]) -> dict[str, list[Names]]:
    """By source. The names that were `lent` by the recording beside it say nothing of this file's own order."""
    session = read_session(recording)
    muscles = with_muscles(session.setup, analysis.streams).muscles if session else ()
    return {source: _names_of(source, info, muscles, lent) for source, info in analysis.streams.items()}


def _names_of(source: str, info: StreamInfo, muscles: Sequence[Muscle], lent: Collection[str] = ()) -> list[Names]:
    named = {n: [one.name] for one in muscles if one.source == source for n in parse_numbers(one.channels)}
    labels = [
        [one.stated_label] if one.stated_label and one.label in lent else [one.label, one.stated_label]
        for one in info.channels
    ]
    return [[*named.get(n, ()), *filter(None, own)] or [f"channel {n}"] for n, own in enumerate(labels, 1)]


def _check_same_order(analysis: Analysis, other: Analysis, names: dict[str, list[Names]], path: Path) -> None:
    """Refuse a file that has a muscle in another place, and tell of those whose names leave that open."""
    own = {source: _names_of(source, info, analysis.setup.muscles) for source, info in analysis.streams.items()}
    unlike = []
    for muscle, measured in zip(analysis.muscles, other.muscles, strict=True):
        column, ours, theirs = int(muscle.layout.columns.max()), own[muscle.setup.source], names[measured.setup.source]
        if (place := place_by_name(ours, theirs, column)) != column:
            called = "" if theirs[place][0] == muscle.name else f", where it is '{theirs[place][0]}'"
            raise UserError(
                f"'{muscle.name}' is channel {column + 1} of the recording, but channel {place + 1} of "
                f"{path.name}{called}. Export both with their channels in the same order."
            )
        if not are_alike(ours[column], theirs[column]):
            unlike.append(f"'{theirs[column][0]}' for {muscle.name}")
    if unlike:
        analysis.notes.append(
            f"{path.name} names its channels differently, so they were taken by position: {listed(unlike)}. "
            "Check that these are the same muscles."
        )


def _notes_on_kinds(analysis: Analysis, other: Analysis, opened: Recording, effort: Effort) -> Iterator[str]:
    """Nothing shows how an envelope was smoothed. An RMS matches raw EMG, but a mean is √(2/π) of that."""
    readers = {stream.name: _reader_of(stream) for stream in opened.streams}
    unlike: dict[bool, list[str]] = {}
    for muscle, measured in zip(analysis.muscles, other.muscles, strict=True):
        # The recording's setup or choices may have called it an envelope, whatever it holds.
        read, column = readers[measured.setup.source], int(measured.layout.columns.max())
        is_envelope = measured.layout.envelope and not is_plainly_raw(read(column).ravel())
        if is_envelope != muscle.layout.envelope:
            unlike.setdefault(is_envelope, []).append(muscle.name)
    for is_envelope, names in unlike.items():
        theirs, ours = ("an envelope", "raw EMG") if is_envelope else ("raw EMG", "an envelope")
        if effort == "mvc":
            harm = "the loads read about " + ("a quarter too high" if is_envelope else "a fifth too low")
        else:
            harm = "light loads read too high" if is_envelope else "light loads read too low"
        yield (
            f"{opened.path.name} holds {theirs} of {listed(names)}, but the recording holds {ours}. Unless the "
            f"envelope is an RMS, {harm}, and a gain of its own would add to the error. Export both alike."
        )


def _reader_of(stream: Stream) -> Callable[[int], np.ndarray]:
    """Gives a column's sampled values. The file is read once, and only if any are asked for."""
    pieces = cache(partial(sampled_pieces, stream))
    return lambda column: values_of(pieces(), column, stream.info.channels[column])
