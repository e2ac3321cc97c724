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
    "tuple_type": 'this must be a list in square brackets, such as ["a", "b"] or [1, 2]',
    "dict_type": "this must be a list of names, each with its values",
    "float_parsing": "this must be a number",
    "float_type": "this must be a number",
    "int_parsing": "this must be a whole number",
    "model_type": "this must be a table of settings",
}
_LISTS_OF_TABLES = ("sources", "muscles", "parts")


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
    found, details = [], error.errors()
    for detail in details:
        place = detail["loc"]
        # A list whose only entry is refused is also called empty.
        if detail["type"] == "too_short" and place and any(one["loc"][:-1][: len(place)] == place for one in details):
            continue
        if detail["type"] == "tuple_type" and place and place[-1] in _LISTS_OF_TABLES:
            words = "this must be a list; in a file, write each entry under its own [[double brackets]]"
            found.append(Mistake(place, words))
            continue
        message = detail["msg"].removeprefix("Value error, ").replace("Input should be", "this should be")
        found.append(
            Mistake((*detail["loc"], *detail.get("ctx", {}).get("where", ())), _PLAIN.get(detail["type"], message))
        )
    return found
