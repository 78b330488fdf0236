"""Reading OpenQASM 2, with Qiskit's parser."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import partial

from qiskit import qasm2
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import IGate

from qiskit_dqc._files.names import (
    KNOWN_GATE_NAMES,
    STANDARD_UNITARIES,
    Namer,
    is_plain,
    matching_standard_gate,
)
from qiskit_dqc._files.outline import DEFINITION, NAME, Outline, checked_outline
from qiskit_dqc._files.qasm2.extensions import ExtendedProgram
from qiskit_dqc._files.source import QasmSource
from qiskit_dqc._support.errors import DistributionError

# Qiskit's `u0(n)` unrolls to n gates, whatever n is. In qelib1.inc it is the identity.
_LEGACY = [
    qasm2.CustomInstruction("u0", 1, 1, lambda _: IGate(), builtin=True)
    if custom.name == "u0"
    else custom
    for custom in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
]
_ANY_NAME = re.compile(rf"\b{NAME}\b")
_GATE_NAME = re.compile(rf"\b{NAME}\b(?=\s*\(|\s+[^\W\d])")
_REGISTER_NAME = re.compile(rf"\b{NAME}\b(?=\s*(?:[\[,;]|->|==))")
_ARGUMENT_NAME = re.compile(rf"\b{NAME}\b(?!\s*\(|\s+[^\W\d])")
_QUOTED = re.compile(r"'\w+'")
_INCLUDE = re.compile(r"""include\s*["']qelib1\.inc["']\s*;""")


def parse_qasm2(source: QasmSource, *, with_epr: bool) -> QuantumCircuit:
    """The circuit of a program. With `with_epr`, an `epr` that makes a pair is an `EPRGate`."""
    outline = checked_outline(source)
    customs = _LEGACY
    if not ("opaque" in source.text and re.search(r"\bopaque\s+delay\b", source.text)):
        customs = [custom for custom in customs if custom.name != "delay"]
    built_in = {custom.name for custom in customs}
    if source.includes_hqslib:
        built_in.remove("c3sqrtx")  # That library has its own.
    else:
        # Most files are standard, and rewriting one takes longer than parsing it.
        # The TypeError comes from a gate that is called without its angles.
        with suppress(qasm2.QASM2ParseError, TypeError):
            return _circuit_of(source.text, outline, customs, with_epr=with_epr)
    program = ExtendedProgram(source, {*outline.gates, *built_in})
    try:
        loaded = _circuit_of(program.text, outline, customs + program.customs, with_epr=with_epr)
    except qasm2.QASM2ParseError as error:
        raise DistributionError(_described(program.as_written(error.message), source)) from None
    return program.restored(loaded)


def _circuit_of(
    text: str, outline: Outline, customs: list[qasm2.CustomInstruction], *, with_epr: bool
) -> QuantumCircuit:
    text, gate_names = _with_safe_names(text, outline, [custom.name for custom in customs])
    customs = list(customs)
    definitions = _definitions(text) if gate_names else ""
    for name, new_name in gate_names.items():
        make = partial(_defined_gate, definitions, name, new_name, customs)
        if known := matching_standard_gate(name, make, outline.gates[name], with_epr=with_epr):
            shape = (len(known.params), known.num_qubits)
            customs.append(qasm2.CustomInstruction(new_name, *shape, known.base_class))
    try:
        return _load(text, customs)
    except qasm2.QASM2ParseError as error:
        old_names = {f"'{new}'": f"'{old}'" for old, new in gate_names.items()}
        raise qasm2.QASM2ParseError(_renamed(error.message, _QUOTED, old_names)) from None


def _described(message: str, source: QasmSource) -> str:
    found = re.match(r"<input>:(\d+),\d+: (.*)", message, re.DOTALL)
    place, reason = (source.place(int(found[1])), found[2]) if found else (source.name, message)
    if re.search(r"hqslib1(_dev)?\.inc, line \d+$", place):
        reason += ": mend this file, or remove it to use the built-in gates of that library"
    elif "is not a parameter" in reason:
        reason += ": OpenQASM 2 has no free parameters, so put a number in its place"
    return f"{place}: {reason}."


def _load(text: str, customs: list[qasm2.CustomInstruction]) -> QuantumCircuit:
    return qasm2.loads(
        text,
        include_path=(),
        custom_instructions=customs,
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def _with_safe_names(
    text: str, outline: Outline, built_in: list[str]
) -> tuple[str, dict[str, str]]:
    """Rename what the parser would refuse or mistake. Returns the text and the gates' new names.

    Gates and registers are told apart by what follows them, so one name can be both.
    """
    gates = [name for name in outline.gates if name in KNOWN_GATE_NAMES or not is_plain(name)]
    taken = {*outline.gates, *(custom.name for custom in _LEGACY)}
    registers = [name for name in outline.registers if name in taken or not is_plain(name)]
    if not (outline.gates or registers):
        return text, {}
    in_definitions = _ANY_NAME.findall(_definitions(text))
    namer = Namer([*outline.gates, *outline.registers, *built_in, *in_definitions])
    gate_names = {name: namer.fresh(name) for name in gates}
    register_names = {name: namer.fresh(name) for name in registers}
    pieces, start = [], 0
    for match in DEFINITION.finditer(text):
        pieces.append(_renamed(text[start : match.start()], _REGISTER_NAME, register_names))
        pieces.append(_with_plain_arguments(match, namer))
        start = match.end()
    pieces.append(_renamed(text[start:], _REGISTER_NAME, register_names))
    return _renamed("".join(pieces), _GATE_NAME, gate_names), gate_names


def _with_plain_arguments(definition: re.Match[str], namer: Namer) -> str:
    arguments = _ANY_NAME.findall(definition[0].partition("{")[0])[2:]  # After `gate name`.
    names = {name: namer.fresh(name) for name in arguments if not is_plain(name)}
    return _renamed(definition[0], _ARGUMENT_NAME, names)


def _renamed(text: str, pattern: re.Pattern[str], names: dict[str, str]) -> str:
    return pattern.sub(lambda match: names.get(match[0], match[0]), text) if names else text


def _definitions(text: str) -> str:
    return " ".join([*_INCLUDE.findall(text), *(match[0] for match in DEFINITION.finditer(text))])


def _defined_gate(
    definitions: str,
    name: str,
    new_name: str,
    customs: list[qasm2.CustomInstruction],
    *angles: float,
) -> Gate:
    """The file's own gate, called with the arguments of the standard gate `name`."""
    width = 2 if name == "epr" else STANDARD_UNITARIES[name].num_qubits
    register = Namer(_ANY_NAME.findall(definitions)).fresh("q")
    operands = ", ".join(f"{register}[{index}]" for index in range(width))
    call = f"qreg {register}[{width}]; {new_name}({', '.join(map(str, angles))}) {operands};"
    return _load(definitions + call, customs).data[0].operation
