"""OpenQASM text made ready to parse: decoded, without comments, its includes filled in."""

from __future__ import annotations

import os
import re
import unicodedata
from bisect import bisect_right
from functools import cached_property
from pathlib import Path

from qiskit.circuit import Gate

from qiskit_dqc._files.record import KEY
from qiskit_dqc._support.disk import decode, guess_code_page, read_file
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.json import at
from qiskit_dqc._support.limits import MAX_FILE_BYTES, MAX_INCLUDES, MAX_NESTING

VERSION_LINE = re.compile(r"\A\s*OPENQASM\s*(\d{1,9})(?:\.\d+)?")

_BUILT_IN_INCLUDES = ("qelib1.inc", "stdgates.inc")
# Quantinuum's libraries, which add a few gates to qelib1.inc. A file of such a name wins.
_HQSLIB_INCLUDES = ("hqslib1.inc", "hqslib1_dev.inc")
_INCLUDE = re.compile(r"""include\s*(?:"([^"\n]*)"|'([^'\n]*)')\s*;""")
_RECORD_START = re.compile(rf"//\s*{KEY}\s*\{{")
_STRING_OR_COMMENT = re.compile(r""""[^"\n]*"|'[^'\n]*'|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)""")
# What web pages and word processors put in place of spaces, quotes and minus signs.
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009\f\u201c\u201d\u2212", '    ""-', "\u200b")


class DefinedInUnreadInclude(Exception):
    """A called gate is defined only in a qelib1.inc or stdgates.inc on disk, which was not read."""


class QasmSource:
    """The code of a file and all that it includes, and where each line came from."""

    def __init__(self, text: str, name: str, folder: Path, *, prefer_files: bool = False) -> None:
        """With `prefer_files`, a qelib1.inc or stdgates.inc on disk wins over the built-in one."""
        self.name = name
        self.is_saved_output = _RECORD_START.search(text) is not None
        self.built_in_includes: set[str] = set()
        self.matrix_gates: dict[str, Gate] = {}  # The unitaries of Braket's pragmas.
        self._prefer_files = prefer_files
        self._unread_files: set[Path] = set()
        self._pieces: list[str] = []
        self._origins: list[tuple[int, str, int]] = []  # line here, file, line in that file
        self._lines = self._size = self._includes = 0
        self._add_file(_code_of(text, name), name, folder, ())
        self.text = "\n".join(self._pieces)

    @property
    def includes_hqslib(self) -> bool:
        """Whether the gates of Quantinuum's library are to be built in."""
        return not self.built_in_includes.isdisjoint(_HQSLIB_INCLUDES)

    def check_unread_includes(self, gate: str) -> None:
        """Raise `DefinedInUnreadInclude` if an include that was not read defines this gate."""
        if gate in self._gates_of_unread_files:
            raise DefinedInUnreadInclude(gate)

    @cached_property
    def _gates_of_unread_files(self) -> set[str]:
        codes = (_code_of_file(path) for path in self._unread_files)
        return {name for code in codes for name in re.findall(r"\b(?:gate|opaque)\s+(\w+)", code)}

    def place(self, line: int) -> str:
        """The file and line from which a line of `text` came."""
        index = bisect_right(self._origins, line, key=lambda origin: origin[0]) - 1
        start, name, first = self._origins[max(index, 0)]
        return f"{name}, line {first + line - start}"

    def place_of_offset(self, offset: int) -> str:
        """The file and line from which a character of `text` came."""
        return self.place(self.text.count("\n", 0, offset) + 1)

    def _add_file(self, code: str, name: str, folder: Path, parents: tuple[str, ...]) -> None:
        start, line = 0, 1
        for match in _INCLUDE.finditer(code):
            wanted = match[1] or match[2] or ""
            self._add_piece(code[start : match.start()], name, line)
            line += code.count("\n", start, match.end())
            start = match.end()
            path = folder / wanted.replace("\\", "/")
            is_there = os.path.isfile(path)
            if wanted in _BUILT_IN_INCLUDES and not (is_there and self._prefer_files):
                self._add_built_in(wanted, name, line)
                if is_there:
                    self._unread_files.add(path)
            elif wanted in _HQSLIB_INCLUDES and not is_there:
                self._add_built_in("qelib1.inc", name, line)
                self.built_in_includes.add(wanted)
            else:
                self._include(path, f"{name}, line {line}", parents)
        self._add_piece(code[start:], name, line)

    def _add_built_in(self, include: str, name: str, line: int) -> None:
        if include not in self.built_in_includes:
            self.built_in_includes.add(include)
            self._add_piece(f'include "{include}";', name, line)

    def _include(self, path: Path, place: str, parents: tuple[str, ...]) -> None:
        self._includes += 1
        with at(place):
            if not os.path.isfile(path):
                raise DistributionError(f"The included file {path} is missing: put it there.")
            real = os.path.realpath(path)
            if real in parents:
                raise DistributionError(f"{path} includes itself: remove this include.")
            if self._includes > MAX_INCLUDES or len(parents) >= MAX_NESTING:
                raise DistributionError(
                    f"The limit is {MAX_INCLUDES:,} includes, nested {MAX_NESTING} deep: "
                    "join the files."
                )
            code = _code_of_file(path)
        code = re.sub(VERSION_LINE.pattern + r"\s*;", _line_breaks, code)
        self._add_file(code, str(path), path.parent, (*parents, real))

    def _add_piece(self, code: str, name: str, first_line: int) -> None:
        self._size += len(code)
        if self._size > MAX_FILE_BYTES:
            raise DistributionError(
                f"{self.name} with its includes is over the limit of {MAX_FILE_BYTES:,} bytes."
            )
        self._origins.append((self._lines + 1, name, first_line))
        self._pieces.append(code)
        self._lines += code.count("\n") + 1


def _code_of_file(path: Path) -> str:
    return _code_of(decode(read_file(path), str(path)), str(path))


def _code_of(text: str, name: str) -> str:
    """The text without comments. Every line keeps its number."""

    def without_comment(match: re.Match[str]) -> str:
        found = match[0]
        if found.startswith("/*") and not found[2:].endswith("*/"):
            line = text.count("\n", 0, match.start()) + 1
            raise DistributionError(f"{name}, line {line}: the comment never ends: add */.")
        return _line_breaks(match) if found.startswith("/") else found

    if "\0" in text.rstrip("\0"):
        raise DistributionError(f"{name} is a binary file, not OpenQASM 2, OpenQASM 3 or QPY.")
    code = _STRING_OR_COMMENT.sub(without_comment, text.rstrip("\0"))
    if code.isascii():
        return code
    return unicodedata.normalize("NFC", guess_code_page(code, name)).translate(_TYPOGRAPHY)


def _line_breaks(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n") or " "
