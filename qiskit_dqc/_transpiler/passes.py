"""The passes that follow a partition pass: placement, and the rewriting of the circuit."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass, TransformationPass

from qiskit_dqc._compiler.pipeline import emit_circuit, with_retries
from qiskit_dqc._compiler.planned import place_plan
from qiskit_dqc._network.network import Network, checked_network
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._transpiler.properties import (
    PLACEMENT,
    PLAN,
    WINDOWS,
    account_for_removed_swaps,
    as_written,
    record_layout,
    stored_plan,
)


class NetworkPlacementPass(AnalysisPass):
    """Map the parts of a plan onto the QPUs where its pairs weigh least, within each `max_pairs`.

    It goes between a partition pass and `TeleportationPass`. Reads the property `dqc_plan` and
    updates it and `dqc_windows`. Writes a `PlacementReport` to `dqc_placement`. A plan for the
    objective `"time"` or `"fidelity"` is placed already, and stays as it is.
    """

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._network = checked_network(network)

    def run(self, dag: DAGCircuit) -> None:
        planned = with_retries(place_plan, stored_plan(self, self._network))
        self.property_set[PLAN], self.property_set[PLACEMENT] = planned, planned.placement
        if windows := planned.candidate.plan.windows:
            self.property_set[WINDOWS] = windows


class TeleportationPass(TransformationPass):
    """Rewrite a circuit on the network's qubits, as its plan says.

    Reads the property `dqc_plan`. Writes `layout`, `original_qubit_indices` and `final_layout`,
    from which a pass manager makes `circuit.layout`.
    """

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._network = checked_network(network)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        planned = stored_plan(self, self._network)
        written, original = as_written(dag), planned.circuit
        permutation = account_for_removed_swaps(
            written, self.property_set, planned.options.restore_layout
        )
        if written.qubits != original.qubits or not _have_equal_instructions(written, original):
            raise DistributionError(
                "The circuit changed after it was planned. "
                "Put passes that rewrite it before the partition pass, or after TeleportationPass."
            )
        circuit = with_retries(emit_circuit, planned)
        circuit.global_phase += written.global_phase - original.global_phase
        record_layout(self.property_set, written, circuit, permutation)
        return circuit_to_dag(circuit, copy_operations=False)


def _have_equal_instructions(one: QuantumCircuit, other: QuantumCircuit) -> bool:
    # Qiskit finds some gates, such as permutations, unequal to their own copies.
    return len(one.data) == len(other.data) and all(
        a == b
        or (a.name, a.qubits, a.clbits, repr(a.params))
        == (b.name, b.qubits, b.clbits, repr(b.params))
        for a, b in zip(one.data, other.data, strict=True)
    )
