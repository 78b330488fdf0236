"""Aer's instructions that save or set a simulator's state. They are no operations of a QPU."""

from __future__ import annotations

import copy
from collections.abc import Sequence

from qiskit.circuit import CircuitInstruction, Qubit

from qiskit_dqc._support.errors import DistributionError

_EXPECTATION_VALUES = {"save_expval", "save_expval_var"}
_SUBSYSTEM_SAVES = {
    *_EXPECTATION_VALUES,
    "save_density_matrix",
    "save_probabilities",
    "save_probabilities_dict",
}


def is_subsystem_save(instruction: CircuitInstruction) -> bool:
    """Whether it saves something of its own qubits only, which can then be on any QPUs."""
    return instruction.name in _SUBSYSTEM_SAVES and instruction.is_directive()


def on_all_qubits(instruction: CircuitInstruction, qubits: Sequence[Qubit]) -> CircuitInstruction:
    """Pad a saved expectation value to all of a circuit's qubits. Anything else stays as it is.

    When Aer leaves out idle qubits, it takes the observable to be on all qubits in their order.
    """
    if instruction.name not in _EXPECTATION_VALUES or not instruction.is_directive():
        return instruction
    save, terms = copy.copy(instruction.operation), []
    for label, coefficients in save.params:
        letters = dict(zip(instruction.qubits, reversed(label), strict=True))
        terms.append(("".join(letters.get(qubit, "I") for qubit in reversed(qubits)), coefficients))
    save.num_qubits, save.params = len(qubits), terms
    return CircuitInstruction(save, qubits)


def check_not_on_whole_state(instruction: CircuitInstruction) -> None:
    """Refuse to save or set the whole state, which gains the network's spare qubits."""
    name = instruction.name
    if not instruction.is_directive() or name in _SUBSYSTEM_SAVES:
        return
    if name.startswith("save_"):
        advice = (
            "Use save_density_matrix, or add it to the distributed circuit, whose "
            "layout.final_index_layout() says where each logical qubit ends."
        )
    elif name.startswith("set_"):
        advice = "Prepare the state with initialize instead."
    else:
        return
    raise DistributionError(
        f"{name!r} is about the simulator's whole state, which in a distributed circuit has other "
        f"qubits in another order. {advice}"
    )
