"""What OpenQASM text declares, and whether it is within the limits.

This reads the text before any parser does, since the parsers allocate whatever a file asks for.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate, chain
from typing import NamedTuple

from qiskit_dqc._circuits.size import check_count, check_width
from qiskit_dqc._files.source import QasmSource
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.limits import (
    MAX_CLBITS,
    MAX_GATE_DEFINITIONS,
    MAX_NESTING,
    MAX_QUBITS,
    MAX_UNROLLED_GATES,
)

NAME = r"[^\W\d]\w*"
DEFINITION = re.compile(
    rf"\b(?:gate\s+(?P<name>{NAME})[^{{}};]*\{{(?P<body>[^{{}}]*)\}}"
    rf"|opaque\s+(?P<opaque>{NAME})[^{{}};]*;)"
)

# `qreg q[2]` is the old style of declaration, and `qubit[2] q` the new one.
_REGISTER = re.compile(
    rf"\b(?:(?P<old>qreg|creg)\s+(?P<old_name>{NAME})\s*(?:\[\s*(?P<old_size>\w+)\s*\])?"
    rf"|(?P<new>qubit|bit)\b\s*(?:\[\s*(?P<new_size>\w+)\s*\])?\s*(?P<new_name>{NAME})(?=\s*[;=]))"
)
_UNINDEXED_NAME = re.compile(rf"\b{NAME}\b(?!\s*\[)")
_BLOCK = re.compile(r"\b(?:if|for|while)\b")
_HUGE_INDEX = re.compile(r"\[\s*\d{10}")
_PHYSICAL_QUBIT = re.compile(r"\$(\d+)")


class UnrolledSize(NamedTuple):
    """The number of gates after unrolling, and how deeply the definitions nest."""

    gates: int
    depth: int


@dataclass
class Outline:
    """The registers and gates that a program declares."""

    qubit_registers: dict[str, int] = field(default_factory=dict)
    clbit_registers: dict[str, int] = field(default_factory=dict)
    gates: dict[str, UnrolledSize] = field(default_factory=dict)
    num_physical_qubits: int = 0

    @property
    def registers(self) -> list[str]:
        """The names of all registers."""
        return [*self.qubit_registers, *self.clbit_registers]


def checked_outline(source: QasmSource) -> Outline:
    """The outline of a program, or a refusal if it is past a limit."""
    outline = Outline()
    _add_registers(source, outline)
    _add_physical_qubits(source, outline)
    if match := _HUGE_INDEX.search(source.text):
        raise DistributionError(
            f"{source.place_of_offset(match.start())}: the index is past the end of any register."
        )
    _check_nesting(source)
    _add_gates(source, outline)
    total = _unrolled(DEFINITION.sub("", source.text), outline.gates, outline.qubit_registers)
    check_count(total.gates, f"{source.name}: the circuit")
    return outline


def _add_registers(source: QasmSource, outline: Outline) -> None:
    num_qubits = num_clbits = 0
    for match in _REGISTER.finditer(source.text):
        digits = (match["old_size"] or match["new_size"] or "1").replace("_", "")
        # The OpenQASM 3 reader checks the sizes that it has to compute.
        size = _number(digits) if digits.isdecimal() else 1
        name = match["old_name"] or match["new_name"]
        if (match["old"] or match["new"]) in ("creg", "bit"):
            outline.clbit_registers[name] = size
            num_clbits += size
        else:
            outline.qubit_registers[name] = size
            num_qubits += size
        if num_qubits > MAX_QUBITS or num_clbits > MAX_CLBITS:  # Finding the line is slow.
            check_width(num_qubits, num_clbits, source.place_of_offset(match.start()))


def _add_physical_qubits(source: QasmSource, outline: Outline) -> None:
    numbers = map(_number, set(_PHYSICAL_QUBIT.findall(source.text)))
    outline.num_physical_qubits = max(numbers, default=-1) + 1
    check_width(outline.num_physical_qubits, 0, source.name)


def _number(digits: str) -> int:
    # Python refuses to convert thousands of digits, and thirty are past every limit.
    return int(digits.lstrip("0")[:30] or 0)


def _check_nesting(source: QasmSource) -> None:
    brackets = re.sub(r"[^(){}]+", "", source.text).replace("()", "")
    depths = accumulate(1 if bracket in "({" else -1 for bracket in brackets)
    # Blocks also nest without brackets, as in `if (a) if (b) x q;`.
    chains = (
        len(_BLOCK.findall(part)) for part in source.text.split(";") if len(part) > MAX_NESTING
    )
    if max(chain(depths, chains), default=0) > MAX_NESTING:
        raise DistributionError(
            f"{source.name}: brackets or blocks nest past the limit of {MAX_NESTING} levels: "
            "close or flatten them."
        )


def _add_gates(source: QasmSource, outline: Outline) -> None:
    for match in DEFINITION.finditer(source.text):
        name = match["name"] or match["opaque"]
        body = _unrolled(match["body"] or "", outline.gates, {})
        gate = outline.gates[name] = UnrolledSize(max(body.gates, 1), body.depth + 1)
        if gate.gates > MAX_UNROLLED_GATES or gate.depth > MAX_NESTING:
            what = f"{source.place_of_offset(match.start())}: gate {name}"
            check_count(gate.gates, what)
            raise DistributionError(
                f"{what} nests definitions past the limit of {MAX_NESTING} levels: flatten them."
            )
    if len(outline.gates) > MAX_GATE_DEFINITIONS:
        raise DistributionError(
            f"{source.name} defines {len(outline.gates):,} gates, over the limit of "
            f"{MAX_GATE_DEFINITIONS:,}: decompose the circuit, or save it as QPY."
        )


def _unrolled(code: str, gates: dict[str, UnrolledSize], registers: dict[str, int]) -> UnrolledSize:
    """Count statements, each times the size of its gate and the width of its broadcast."""
    total = depth = 0
    for statement, count in Counter(code.split(";")[:-1]).items():
        size = width = 1
        for name in _UNINDEXED_NAME.findall(statement):
            if name in gates:
                size, depth = max(size, gates[name].gates), max(depth, gates[name].depth)
            width = max(width, registers.get(name, 1))
        total += count * size * width
    return UnrolledSize(total, depth)
