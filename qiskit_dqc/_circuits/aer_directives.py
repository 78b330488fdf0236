"""Aer's instructions that save or set a simulator's state. They are no operations of a QPU."""

from __future__ import annotations

from qiskit.circuit import CircuitInstruction

from qiskit_dqc._support.errors import DistributionError

_SUBSYSTEM_SAVES = {
    "save_density_matrix",
    "save_expval",
    "save_expval_var",
    "save_probabilities",
    "save_probabilities_dict",
}


def is_subsystem_save(instruction: CircuitInstruction) -> bool:
    """Whether it saves something of its own qubits only, which can then be on any QPUs."""
    return instruction.name in _SUBSYSTEM_SAVES and instruction.is_directive()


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
