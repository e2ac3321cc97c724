"""Validation errors in the user's words, each tied to its field."""

from dataclasses import dataclass

from pydantic import ValidationError

_LONGEST_MESSAGE = 300
_PLAIN = {
    "missing": "this is needed",
    "extra_forbidden": "there is no such setting; check its spelling against docs/setup-files.md",
    "string_too_short": "this is needed",
    "too_short": "this is needed",
    "string_pattern_mismatch": "use letters, digits, spaces and hyphens only",
    "tuple_type": "this must be a list; in a file, write each entry under its own [[double brackets]]",
    "dict_type": "this must be a list of names, each with its values",
    "float_parsing": "this must be a number",
    "float_type": "this must be a number",
    "int_parsing": "this must be a whole number",
    "model_type": "this must be a table of settings",
}


@dataclass(frozen=True)
class Mistake:
    where: tuple[str | int, ...]
    message: str

    def __str__(self) -> str:
        place = " ".join(f"#{part + 1}" if isinstance(part, int) else part for part in self.where)
        message = self.message
        if len(message) > _LONGEST_MESSAGE:
            # It quotes a huge value. The cure is at its end.
            message = f"{message[: _LONGEST_MESSAGE // 2]} … {message[-_LONGEST_MESSAGE // 2 :]}"
        return f"{place}: {message}" if place else message


def mistakes_in(error: ValidationError) -> list[Mistake]:
    found = []
    for detail in error.errors():
        message = detail["msg"].removeprefix("Value error, ").replace("Input should be", "this should be")
        found.append(
            Mistake((*detail["loc"], *detail.get("ctx", {}).get("where", ())), _PLAIN.get(detail["type"], message))
        )
    return found
