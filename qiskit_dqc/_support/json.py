"""Versioned JSON documents: strict reading with errors that name the place, and writing."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

from qiskit_dqc._support.errors import DistributionError

_LONGEST_QUOTE = 60
"""The characters of a wrong value that an error repeats, so that it stays readable."""
_LINE_WIDTH = 100
"""A longer entry is written with one key on each line."""


class _Object(dict[str, Any]):
    """A JSON object that remembers its repeated keys, of which `json` keeps only the last."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        counts = Counter(key for key, _ in pairs) if len(pairs) > len(self) else {}
        self.repeated = [key for key, count in counts.items() if count > 1]


def parse_json(text: str, name: str) -> Any:
    """The value that `text` holds."""
    if not text.strip():
        raise DistributionError(f"{name} is empty.")
    try:
        return json.loads(text, object_pairs_hook=_Object, parse_float=_number)
    except json.JSONDecodeError as error:
        raise DistributionError(
            f"{name}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "JSON takes straight double quotes, and no comments or trailing commas."
        ) from None
    except RecursionError:
        raise DistributionError(f"{name} nests its brackets too deeply.") from None
    except ValueError:
        raise DistributionError(f"{name} holds a number with too many digits.") from None


def _number(text: str) -> float:
    """JSON has one kind of number, and some tools write every count as 4.0."""
    number = float(text)
    # From 2**53 on, a float may not be the whole number that was written.
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` before the message of any refusal."""
    try:
        yield
    except DistributionError as error:
        raise DistributionError(f"{place}: {error}") from None


def check_version(document: object, newest: int) -> None:
    """Refuse a newer format. Call it first: a newer file's new keys are no spelling mistakes."""
    if not isinstance(document, dict) or "version" not in document:
        return
    version = document["version"]
    if type(version) is not int or version < 1:
        raise DistributionError(f'"version" is {quoted(version)}: write "version": {newest}.')
    if version > newest:
        raise DistributionError(
            f'"version" is {version}, but this qiskit-dqc reads the format up to version '
            f"{newest}: upgrade qiskit-dqc."
        )


def fields_of(value: object, required: Sequence[str], optional: Sequence[str]) -> dict[str, Any]:
    """A JSON object with these keys and no others. An optional key that is null is left out."""
    known = [*required, *optional]
    if not isinstance(value, dict):
        raise DistributionError(f"Expected an object with {_keys(required)}, not {quoted(value)}.")
    for key in getattr(value, "repeated", ()):
        raise DistributionError(f"The key {quoted(key)} is given twice: keep one.")
    for key in value:
        if key not in known:
            near = get_close_matches(key.lower(), known, 1)
            fix = f"did you mean {_keys(near)}?" if near else f"the keys are {_keys(known)}."
            raise DistributionError(f"Unknown key {quoted(key)}: {fix}")
    for key in required:
        if key not in value:
            example = ' "version": 1' if key == "version" else " it"
            raise DistributionError(f"The key {quoted(key)} is missing: add{example}.")
    return {key: item for key, item in value.items() if item is not None or key in required}


def list_of(value: object, key: str) -> list[Any]:
    """The JSON list that stood under `key`."""
    if not isinstance(value, list):
        raise DistributionError(f'"{key}" must be a list in [ ], not {quoted(value)}.')
    return value


def quoted(value: object) -> str:
    """A value as JSON spells it, cut to fit a message."""
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."


def _keys(keys: Sequence[str]) -> str:
    return ", ".join(map(quoted, keys))


def json_bytes(document: dict[str, Any]) -> bytes:
    """The content of a JSON file."""
    # The escape that Python writes for a lone surrogate is also JSON's.
    return (_formatted(document) + "\n").encode(errors="backslashreplace")


def _formatted(value: Any, indent: str = "") -> str:
    """JSON with each short entry on one line, so that a file is easy to read and to edit."""
    flat = json.dumps(value, ensure_ascii=False)
    inner = indent + "  "
    if isinstance(value, dict) and (not indent or len(indent + flat) > _LINE_WIDTH):
        lines = [f'{inner}"{key}": {_formatted(item, inner)}' for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value:
        lines = [inner + _formatted(item, inner) for item in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return flat
