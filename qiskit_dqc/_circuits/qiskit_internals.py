"""The private parts of Qiskit that have no public equal. `pyproject.toml` bounds its version."""

from __future__ import annotations

import copyreg
from collections.abc import Iterator, Mapping, Sequence

from qiskit.circuit import CASE_DEFAULT, Operation, QuantumCircuit, Qubit
from qiskit.circuit.classical import expr
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.result import Result
from qiskit.transpiler import Layout, TranspileLayout

append_unchecked = QuantumCircuit._append
"""`append` checks and copies, which would take several times as long as all of the planning."""
find_experiment = Result._get_experiment
"""An entry of `Result.results` by index, name or circuit. The public methods give only its data."""


def keep_default_cases_picklable() -> None:
    """Qiskit unpickles `CASE_DEFAULT` as another object, and then refuses its `switch`.

    Saved by its name it stays the same object, also for a reader without this package.
    """
    copyreg.pickle(type(CASE_DEFAULT), lambda _: "CASE_DEFAULT")


def set_layout(
    circuit: QuantumCircuit,
    initial: Layout,
    input_indices: Mapping[Qubit, int],
    final: Layout,
    num_input_qubits: int,
) -> None:
    """Set `circuit.layout`, which otherwise only a pass manager can."""
    outputs: Sequence[Qubit] = list(circuit.qubits)
    circuit._layout = TranspileLayout(
        initial,
        input_indices,
        final,
        _input_qubit_count=num_input_qubits,
        _output_qubit_list=outputs,
    )


def nodes_as_written(dag: DAGCircuit) -> Iterator[DAGOpNode]:
    """The operations in the order in which they were added, as far as the graph allows that."""
    return dag.topological_op_nodes(key=lambda node: f"{node._node_id:010}")


def built_definition(operation: Operation) -> QuantumCircuit | None:
    """The definition if it exists already. Reading `definition` would synthesise one."""
    return getattr(operation, "_definition", None)


def declare_in_open_block(circuit: QuantumCircuit, variable: expr.Var) -> None:
    """Declare a variable with no value. `add_uninitialized_var` refuses inside a builder."""
    circuit._current_scope().add_uninitialized_var(variable)
