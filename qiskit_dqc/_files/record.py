"""What a saved output carries beside its instructions: its network, layouts and input."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from typing import Any

from qiskit.circuit import Parameter, ParameterVector, QuantumCircuit

from qiskit_dqc._circuits.annotations import has_zero_start, set_zero_start
from qiskit_dqc._circuits.registers import attach_layout
from qiskit_dqc._network import Network
from qiskit_dqc._network.file import network_from_json, network_to_json
from qiskit_dqc._support.checks import whole_number
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.json import at, check_version, fields_of, list_of, parse_json, quoted

VERSION = 5
"""Versions 2 to 4 may hold a network of that version, and version 5 also `zero_start`."""
# The key in the metadata of a QPY file, and the start of a comment in OpenQASM.
KEY = "qiskit-dqc:"
# Six digits bound the vector that a file can make us build.
_VECTOR_ELEMENT = re.compile(r"(.*)\[(0|[1-9][0-9]{0,5})\]", re.DOTALL)


@dataclass(frozen=True)
class OutputRecord:
    """The network, and the physical qubit on which each logical qubit starts and ends.

    `parameters` gives the original name of each parameter that was renamed for OpenQASM.
    """

    network: Network
    initial_layout: list[int]
    final_layout: list[int]
    parameters: dict[str, str] = field(default_factory=dict)
    zero_start: bool = False

    @classmethod
    def of(cls, circuit: QuantumCircuit, network: Network) -> OutputRecord:
        """The record of a distributed circuit."""
        return cls(network, *layouts_of(circuit), zero_start=has_zero_start(circuit))

    @classmethod
    def parse(cls, text: str) -> OutputRecord:
        """The record that `to_text` wrote."""
        document = parse_json(text, "its JSON")
        check_version(document, VERSION)
        keys = ("version", "initial_layout", "final_layout", "network")
        fields = fields_of(document, keys, ("parameters", "zero_start"))
        with at("network"):
            network = network_from_json(fields["network"])
        initial, final = (_checked_layout(fields[key], key, network) for key in keys[1:3])
        if len(initial) != len(final):
            raise DistributionError(f"The layouts hold {len(initial)} and {len(final)} qubits.")
        names = fields.get("parameters", {})
        if not isinstance(names, dict) or not all(isinstance(name, str) for name in names.values()):
            raise DistributionError('"parameters" must map names to names.')
        if not isinstance(zero_start := fields.get("zero_start", False), bool):
            raise DistributionError(
                f'"zero_start" must be true or false, not {quoted(zero_start)}.'
            )
        return cls(network, initial, final, names, zero_start)

    def to_text(self) -> str:
        """One line of JSON, in ASCII, and in the oldest version that holds it."""
        network = network_to_json(self.network)
        document: dict[str, Any] = {
            "version": 5 if self.zero_start else network["version"],
            "initial_layout": self.initial_layout,
            "final_layout": self.final_layout,
            "network": network,
        }
        if self.parameters:
            document["parameters"] = self.parameters
        if self.zero_start:
            document["zero_start"] = True
        return json.dumps(document)

    def restore(self, circuit: QuantumCircuit) -> None:
        """Give a circuit that was read what its file holds only in the record."""
        if circuit.num_qubits != self.network.num_qubits:
            raise DistributionError(
                f"The circuit has {circuit.num_qubits} qubits, but its network has "
                f"{self.network.num_qubits}: compile it again."
            )
        renamed = [p for p in circuit.parameters if p.name in self.parameters]
        if renamed:
            restored = _parameters_named(list(self.parameters.values()))
            true_names = {p: restored[self.parameters[p.name]] for p in renamed}
            circuit.assign_parameters(true_names, inplace=True)
        set_zero_start(circuit, self.zero_start)
        if circuit.layout is None:
            set_layouts(circuit, self.initial_layout, self.final_layout)


def layouts_of(circuit: QuantumCircuit) -> tuple[list[int], list[int]]:
    """The physical qubits on which the logical qubits start and end."""
    final = circuit.layout.final_index_layout()
    # On a layout from QPY, `filter_ancillas=True` fails in Qiskit 2.1.
    return circuit.layout.initial_index_layout()[: len(final)], final


def set_layouts(circuit: QuantumCircuit, initial: list[int], final: list[int]) -> None:
    """Give the circuit a `TranspileLayout` with these initial and final physical qubits."""
    attach_layout(circuit, QuantumCircuit(len(initial)), initial, final)


def _parameters_named(names: list[str]) -> dict[str, Parameter]:
    """Parameters that Qiskit sorts as `names` is sorted, so that a list of values binds as before.

    By name `a[10]` comes before `a[2]`, so elements in the order of their indices were a vector.
    """
    parameters = {name: Parameter(name) for name in names}
    indices: dict[str, list[int]] = {}
    for element in filter(None, map(_VECTOR_ELEMENT.fullmatch, names)):
        indices.setdefault(element[1], []).append(int(element[2]))
    for name, used in indices.items():
        if used == sorted(used):
            vector = ParameterVector(name, used[-1] + 1)
            parameters.update({vector[index].name: vector[index] for index in used})
    return parameters


def _checked_layout(value: object, key: str, network: Network) -> list[int]:
    last = network.num_qubits - 1
    qubits = [whole_number(qubit, f'A qubit of "{key}"', 0, last) for qubit in list_of(value, key)]
    if len(set(qubits)) < len(qubits):
        raise DistributionError(f'"{key}" lists a qubit twice.')
    return qubits
