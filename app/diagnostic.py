"""The small file that goes with a bug report about a device. It holds no samples, and no text that a user wrote."""

import json
import platform
import re
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from app import __version__
from app.errors import UserError
from drivers.first_contact import findings
from drivers.probe import Probe
from drivers.registry import DEVICES, form_of
from drivers.urls.address import Address

WITHHELD = "(withheld)"
_MOST_ARRIVALS = 200


def diagnostic(url: str, outcome: Probe | Exception) -> dict[str, Any]:
    """Names of streams, channels, computers and files may name a person, so all free text is withheld."""
    address = Address(url)
    options = {
        key: value if _is_setting(address.scheme, key, value) else WITHHELD for key, value in address.options.items()
    }
    private = [address.target, address.target.partition(":")[0]]
    for key, value in address.options.items():
        private += [value, *value.split(",")] if options[key] == WITHHELD else []
    about = {
        "myowatch": __version__,
        "python": platform.python_version(),
        "system": platform.platform(),
        "scheme": address.scheme,
        "options": options,
    }
    if isinstance(outcome, Exception):
        return about | {"ok": False, "failure": _without(private, str(outcome))}
    found, info = findings(outcome), outcome.info
    return about | {
        "ok": all(finding.verdict != "problem" for finding in found),
        "device": _without(private, info.device),
        "simulated": info.simulated,
        "rate_hz": info.rate_hz,
        "measured_rate_hz": outcome.measured_hz,
        "number_type": info.dtype.name,
        "channels": dict(Counter(channel.kind for channel in info.channels)),
        "received_samples": outcome.received,
        "lost_samples": outcome.lost,
        "damaged": outcome.damaged,
        "findings": [asdict(finding) for finding in found],
        "notices": [_without(private, notice) for notice in outcome.notices],
        "arrivals": [[round(at, 4), lost, count] for at, lost, count in outcome.arrivals[:_MOST_ARRIVALS]],
    }


def save_diagnostic(path: Path, url: str, outcome: Probe | Exception) -> None:
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in diagnostic(url, outcome).items()]
    try:
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from error


def _is_setting(scheme: str, key: str, value: str) -> bool:
    if key in ("labels", "markers", "host", "prefix"):
        return False
    form = form_of(scheme) if scheme in DEVICES else None
    chosen = form is not None and any(field.key == key and value in field.choices for field in form.fields)
    return chosen or key in ("probes", "scene", "sync", "size") or bool(re.fullmatch(r"[-+.,\de ]*", value))


def _without(private: list[str], text: str) -> str:
    # An LSL stream can name its marker stream and its computer itself, so those are not in the URL.
    text = re.sub(r"(?<=stream )'.*?'(?=\s|$)|(?<=\(on )[^)]*", WITHHELD, text.replace(str(Path.home()), "~"))
    for words in sorted(filter(None, map(str.strip, private)), key=len, reverse=True):
        for spelling in (words, words.replace(str(Path.home()), "~")):
            text = re.sub(rf"(?<!\w){re.escape(spelling)}(?!\w)", WITHHELD, text)
    return text
