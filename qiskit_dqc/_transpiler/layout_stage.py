"""`distribute` as the one pass of a layout stage."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PermutationGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Layout, PassManagerConfig, TransformationPass

from qiskit_dqc._distribute import distribute
from qiskit_dqc._errors import DistributionError
from qiskit_dqc._transpiler.passes import PartitionPass, as_written
from qiskit_dqc._transpiler.target import NetworkTarget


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
        held, in_place = self._held_at_end(circuit), list(range(circuit.num_qubits))
        if held != in_place and self._restores_layout():
            # With the SWAP gates gone, the qubits would return to each other's places.
            circuit.append(PermutationGate(sorted(in_place, key=held.__getitem__)), circuit.qubits)
            held = in_place
        result = distribute(
            circuit,
            self._target.network,
            method=options.method,
            optimization_level=self._level,
            seed=self._seed or 0,
            initial_layout=self._initial_indices(circuit),
            restore_layout=options.restore_layout,
            measure_early=options.measure_early,
            max_error=options.max_error,
        )
        layout = result.circuit.layout
        self.property_set["layout"] = layout.initial_layout
        self.property_set["original_qubit_indices"] = layout.input_qubit_mapping
        self.property_set["final_layout"] = layout.final_layout
        self.property_set["virtual_permutation_layout"] = (
            None if held == in_place else Layout(dict(zip(circuit.qubits, held, strict=True)))
        )
        self.property_set["dqc_result"] = result
        distributed = circuit_to_dag(result.circuit, copy_operations=False)
        if options.max_error or result.approximation_error:
            spent = {"dqc_approximation_error": result.approximation_error}
            distributed.metadata = {**distributed.metadata, **spent}
        return distributed

    def _restores_layout(self) -> bool:
        method = self._target.options.method
        by_method = isinstance(method, PartitionPass) and method._request.restore_layout
        return self._target.options.restore_layout or by_method

    def _held_at_end(self, circuit: QuantumCircuit) -> list[int]:
        """For each wire, the qubit of the user's circuit whose final state it holds."""
        held = list(range(circuit.num_qubits))
        if (elided := self.property_set["virtual_permutation_layout"]) is not None:
            held = [elided[qubit] for qubit in circuit.qubits]
        if (routed := self.property_set["final_layout"]) is not None:
            held = [held[circuit.find_bit(routed[wire]).index] for wire in range(len(held))]
        return held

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
