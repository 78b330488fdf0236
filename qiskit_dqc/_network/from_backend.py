"""Read a QPU off a Qiskit backend."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import permutations

from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_dqc._checks import whole_number
from qiskit_dqc._errors import DistributionError
from qiskit_dqc._network.qpu import QPU, Calibration


def qpu_from_backend(backend: BackendV2, comm_qubits: Iterable[int], name: str | None) -> QPU:
    """See `QPU.from_backend`."""
    if not isinstance(backend, BackendV2):
        raise DistributionError(f"backend must be a Qiskit BackendV2, not {backend!r}.")
    size = whole_number(backend.num_qubits, f"The number of qubits of {backend.name}", 1)
    comm = _checked_comm_qubits(comm_qubits, size, backend.name)
    data = sorted(set(range(size)).difference(comm))
    renumbered = {old: new for new, old in enumerate(data + comm)}

    gates = standard_gates_of(backend.target, f"The backend {backend.name}")
    calibration = [
        entry._replace(qubits=tuple(renumbered[qubit] for qubit in entry.qubits))
        for gate in (*gates, "measure", "reset")
        for entry in _calibration_of(backend.target, gate)
    ]
    edges = None
    if backend.coupling_map is not None:
        edges = [entry.qubits for entry in calibration if len(entry.qubits) == 2]
    try:
        return QPU(
            len(data),
            len(comm),
            name=name,
            coupling_map=edges,
            basis_gates=gates,
            calibration=calibration,
        )
    except DistributionError as error:
        raise DistributionError(f"The backend {backend.name} makes no QPU. {error}") from None


def standard_gates_of(target: Target, title: str) -> list[str]:
    """The target's gates that Qiskit's library knows, since a QPU stores only their names."""
    library = get_standard_gate_name_mapping()
    gates = [name for name in target.operation_names if isinstance(library.get(name), Gate)]
    if target.num_qubits != 1 and not any(library[name].num_qubits == 2 for name in gates):
        raise DistributionError(
            f"{title} offers {sorted(target.operation_names)}, and no two-qubit gate among them "
            "is a standard Qiskit gate: give basis_gates yourself."
        )
    return gates


def _checked_comm_qubits(comm_qubits: Iterable[int], size: int, backend: str) -> list[int]:
    if not isinstance(comm_qubits, Iterable):
        raise DistributionError(
            f"comm_qubits must list qubits of {backend}, such as [{size - 1}], not {comm_qubits!r}."
        )
    what = f"A communication qubit of {backend}"
    comm = [whole_number(qubit, what, 0, size - 1) for qubit in comm_qubits]
    if len(set(comm)) < len(comm):
        raise DistributionError(f"comm_qubits is {comm}: list each qubit once.")
    return comm


def _calibration_of(target: Target, gate: str) -> Iterator[Calibration]:
    """The known figures. Every two-qubit gate gets an entry, which also records its direction."""
    for qubits, properties in target.get(gate, {}).items():
        figures = (None, None) if properties is None else (properties.error, properties.duration)
        if figures == (None, None) and len(qubits or ()) != 2:
            continue
        width = target.operation_from_name(gate).num_qubits
        for place in [qubits] if qubits else permutations(range(target.num_qubits), width):
            yield Calibration(gate, place, *figures)
