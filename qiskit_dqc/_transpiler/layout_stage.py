"""`distribute` as the one pass of a layout stage."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Layout, PassManagerConfig, TransformationPass

from qiskit_dqc._compiler.distribute import distribute
from qiskit_dqc._network.target import NetworkTarget
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._transpiler.layouts import record_layout, with_removed_swaps
from qiskit_dqc._transpiler.passes import PartitionPass, as_written


class DistributePass(TransformationPass):
    """Plan and rewrite a circuit for the target's network.

    Reads `virtual_permutation_layout` and `final_layout`, in which earlier passes record the SWAP
    gates that they removed. Writes those two, `layout`, `original_qubit_indices` and `dqc_result`.
    """

    def __init__(self, config: PassManagerConfig, optimization_level: int) -> None:
        super().__init__()
        self._target: NetworkTarget = config.target
        self._initial_layout, self._seed = config.initial_layout, config.seed_transpiler
        self._level = optimization_level

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        options, circuit = self._target.options, as_written(dag)
        held = with_removed_swaps(circuit, self.property_set, self._restores_layout())
        result = distribute(
            circuit,
            self._target.network,
            method=options.method,
            optimization_level=self._planning_level(),
            seed=self._seed,
            initial_layout=self._initial_indices(circuit),
            restore_layout=options.restore_layout,
            measure_early=options.measure_early,
            max_error=options.max_error,
        )
        record_layout(self.property_set, circuit, result.circuit, held)
        self.property_set["dqc_result"] = result
        distributed = circuit_to_dag(result.circuit, copy_operations=False)
        if options.max_error or result.approximation_error:
            spent = {"dqc_approximation_error": result.approximation_error}
            distributed.metadata = {**distributed.metadata, **spent}
        return distributed

    def _planning_level(self) -> int | None:
        """Qiskit's level also steers its own stages, so a pass with another one is no conflict."""
        method = self._target.options.method
        if isinstance(method, PartitionPass):
            return self._level if method._has_levels and method._own_level is None else None
        return self._level

    def _restores_layout(self) -> bool:
        method = self._target.options.method
        by_method = isinstance(method, PartitionPass) and method._request.restore_layout
        return self._target.options.restore_layout or by_method

    def _initial_indices(self, circuit: QuantumCircuit) -> list[int] | None:
        layout = self._initial_layout
        if not isinstance(layout, Layout):
            return layout
        for qubit in circuit.qubits:
            if qubit not in layout:
                raise DistributionError(
                    f"initial_layout has no place for {qubit}: give every qubit a data qubit."
                )
        return [layout[qubit] for qubit in circuit.qubits]
