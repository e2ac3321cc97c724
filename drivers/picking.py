"""Telling EMG from the other channels of a file or a device, by unit and name."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from drivers.source import Channel, Kind
from drivers.units import reference_of

EMG_KINDS = ("emg", "envelope")
# In characters: a name in a note, and a list of names, which should fit on a line or two.
_LONGEST_NAME, _LONGEST_LIST = 48, 160

_TRIGGER = re.compile(r"\b(trig(ger)?s?|sync|ttl|markers?|events?|status|digitals?|annotations?|(foot ?)?switch)\b")
_AUX = re.compile(
    r"\b(acc|acc[xyz]|accel\w*|gyr\w*|mag|mag[xyz]|magnet\w*|imu|quat\w*|[afgm][xyz]|cop[xyz]?|roll|pitch|yaw|"
    r"orientation|angles?|angulo|winkel|gonio\w*|force|kraft|fuerza|forza|torque|moment|load|pressure|dynamometer|"
    r"position|velocity|speed|displacement|aux)\b"
)
_OTHER = re.compile(
    r"\b(eeg|ecg|ekg|\w?eog|eda|gsr|ppg|spo|resp|respiration|temp|temperature|battery|rssi|impedance|"
    r"time|timestamp|date|counter|ramp|buffer|checksum|not used|unused|comments?|notes?|remarks?)\b"
)
_BOOKKEEPING = re.compile(
    r"(activity|label|class|gesture|subject|participant|trial|session|condition|repetition|(re)?stimulus|stim|id)"
    r"( id| no)?"
)
_COUNTER = re.compile(
    r"(sub ?)?frames?|(sample|packet|row|line|frame) ?(index|idx|no|nr|number|count|counter|id)|samples?|"
    r"index|idx|n ?seq|seq|sequence|counter|count|packet|row|unnamed|n|no|nr"
)
_NAMELESS = re.compile(r"((analog|adc?|ai|input|in|voltage|ch|chan|channel|col|column|nothing|none|empty) ?)*")
_MUSCLE = re.compile(
    r"bicep|bicip|tricep|trapez|deltoid|erector|longissimus|multifid|spleni|sternocl|pectoral|latissimus|flexor|"
    r"extensor|ductor|brachi|rectus|vastus|femor|tibial|gastroc|soleus|perone|glute|semit|semim|oblique|masseter|"
    r"temporalis|frontalis|zygomat|corrugator|submental|\bchin\b"
)
_SCALP = re.compile(r"\b(eeg|fp[12z]|a?fz|c?pz|f?cz|oz)\b", re.IGNORECASE)


def words_of(label: str) -> str:
    """ "AccX_1" is "acc x"."""
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))).casefold()


def says_emg(label: str) -> bool:
    return "emg" in label.casefold()


def names_a_muscle(label: str) -> bool:
    return says_emg(label) or bool(_MUSCLE.search(label.casefold()))


def is_counter_name(label: str) -> bool:
    # "sample 1" and "n2" are more likely one of several signals.
    return bool(_COUNTER.fullmatch(words_of(label))) and not re.search("[1-9]", label)


def is_nameless(label: str) -> bool:
    return bool(_NAMELESS.fullmatch(words_of(label)))


def kind_of(label: str, unit: str) -> Kind:
    """What a channel is, judged alone. `unit` is that of a Channel."""
    words = words_of(label)
    if _TRIGGER.search(words):
        return "trigger"
    if not (says_emg(label) and unit == "uV"):
        if _AUX.search(words):
            return "aux"
        if _OTHER.search(words) or _BOOKKEEPING.fullmatch(words) or is_counter_name(label):
            return "other"
    if unit not in ("uV", "counts", ""):
        return "envelope" if reference_of(unit) or (names_a_muscle(label) and "%" in unit) else "aux"
    return "envelope" if re.search(r"\b(envelope|env|rms)\b", words) else "emg"


def pick_emg(channels: Sequence[Channel]) -> list[Channel]:
    """Judge the channels that are still of the kind "emg". What the others are called counts too.

    A mere number is a spare input beside channels that are called EMG, and so is one in volts beside others in µV.
    In an EEG recording, all but a muscle is spare. A bare "Envelope" beside raw EMG only repeats it.
    """
    judged = [replace(one, kind=kind_of(one.label, one.unit)) if one.kind == "emg" else one for one in channels]
    raw = [one for one in judged if one.kind == "emg"]
    # Beside raw EMG, a share of the MVC that names no muscle is a force or its target.
    judged = [
        replace(one, kind="aux") if raw and reference_of(one.unit) and not names_a_muscle(one.label) else one
        for one in judged
    ]
    some_say_emg = any(says_emg(one.label) for one in raw)
    some_in_microvolts = any(one.stated_unit == "uV" for one in raw)
    is_eeg = sum(bool(_SCALP.search(one.label)) for one in judged) >= 2

    def is_spare(one: Channel) -> bool:
        if one.kind == "envelope":
            return bool(raw) and words_of(one.label) in ("envelope", "env", "rms")
        if one.kind != "emg" or names_a_muscle(one.label):
            return False
        is_auxiliary = some_in_microvolts and one.stated_unit == "V"
        return is_eeg or (is_nameless(one.label) and (some_say_emg or is_auxiliary))

    return [replace(one, kind="other") if is_spare(one) else one for one in judged]


def without_unlabelled(channels: Sequence[Channel], is_labelled: Sequence[bool]) -> list[Channel]:
    """Where somebody named the muscles, the inputs that they left without a name are spare."""
    pairs = list(zip(channels, is_labelled, strict=True))
    if not any(labelled and one.kind == "emg" and not is_nameless(one.label) for one, labelled in pairs):
        return list(channels)
    return [one if labelled or one.kind != "emg" else replace(one, kind="other") for one, labelled in pairs]


def group_by_clock(channels: Sequence[Channel], clocks: Sequence[Hashable]) -> list[list[int]]:
    """Indices of channels that can share a stream. The groups with EMG come first, and keep the EMG in file order."""
    groups: list[list[int]] = []
    for n, channel in enumerate(channels):
        if channel.kind in EMG_KINDS:
            if not groups or clocks[groups[-1][0]] != clocks[n]:
                groups.append([])
            groups[-1].append(n)
    for n, channel in enumerate(channels):
        if channel.kind not in EMG_KINDS:
            home = next((group for group in groups if clocks[group[0]] == clocks[n]), None)
            if home is None:
                groups.append([n])
            else:
                home.append(n)
    return [sorted(group) for group in groups]


def listed(names: Sequence[str], most: int = 12) -> str:
    """A long run of numbered names is given by its ends, as "EMG 1 to EMG 64"."""

    def run_of(pair: tuple[int, str]) -> object:
        found = re.fullmatch(r"(\D*|.*\((?=\d+\)))(\d{1,9})\)?", pair[1])
        return (found[1], int(found[2]) - pair[0]) if found else pair[0]

    parts = []
    for _, pairs in groupby(enumerate(names), run_of):
        run = [_shortened(name) for _, name in pairs]
        parts += [(f"{run[0]} to {run[-1]}", len(run))] if len(run) > 4 else [(name, 1) for name in run]
    more = sum(count for _, count in parts[most:])
    return ", ".join(text for text, _ in parts[:most]) + (f" and {more} more" if more else "")


def named_or_numbered(labels: Mapping[int, str]) -> str:
    """Channels by their names, or by their numbers in the file where the names would fill lines."""
    if len(names := listed(list(labels.values()))) <= _LONGEST_LIST:
        return names
    return f"channels {listed([str(number) for number in labels])}"


def _shortened(name: str) -> str:
    """Without its middle, since long names begin with the muscle and end with the channel's number."""
    if len(name) <= _LONGEST_NAME:
        return name
    start, end = name[: _LONGEST_NAME // 2], name[-_LONGEST_NAME // 2 + 3 :]
    start, end = start.rpartition(" ")[0] or start, end.partition(" ")[2] or end
    return f"{start.rstrip(' -')} … {end.lstrip(' -')}"
