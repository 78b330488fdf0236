"""The pass that translates a distributed circuit."""

from __future__ import annotations

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass

from qiskit_dqc._emit.translation import to_native_gates
from qiskit_dqc._planners.methods import BeamPlanner
from qiskit_dqc._transpiler.properties import RESULT


class LocalTranslationPass(TransformationPass):
    """Translate each gate within its QPU. It reads `dqc_result`, and writes nothing."""

    def __init__(self, config: PassManagerConfig) -> None:
        super().__init__()
        self._config = config

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit = dag_to_circuit(dag, copy_operations=False)
        target, result = self._config.target, self.property_set[RESULT]
        inputs = None if result is None else result.initial_layout
        as_written = result is not None and result.method != BeamPlanner.name
        native = to_native_gates(
            circuit, target, self._config, target.noisy_labels, inputs, as_written=as_written
        )
        return dag if native is circuit else circuit_to_dag(native, copy_operations=False)
