"""The whole compiler as the one pass of a layout stage."""

from __future__ import annotations

from dataclasses import replace

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Layout, PassManagerConfig, TransformationPass

from qiskit_dqc._circuits.hls import with_configured_synthesis
from qiskit_dqc._circuits.qdrift import with_drawn_terms
from qiskit_dqc._circuits.unrolled_size import check_size
from qiskit_dqc._compiler.options import Options
from qiskit_dqc._compiler.pipeline import compile_circuit
from qiskit_dqc._network.native_gates import needs_fixed_gates
from qiskit_dqc._network.target import NetworkTarget
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._transpiler import pair_order
from qiskit_dqc._transpiler.properties import (
    RESULT,
    account_for_removed_swaps,
    as_written,
    record_layout,
)


class DistributePass(TransformationPass):
    """Plan and rewrite a circuit for the target's network.

    Reads `virtual_permutation_layout` and `final_layout`, in which earlier passes record the SWAP
    gates that they removed. Writes those two, `layout`, `original_qubit_indices` and `dqc_result`.
    """

    def __init__(self, config: PassManagerConfig, optimization_level: int | None) -> None:
        super().__init__()
        self._target: NetworkTarget = config.target
        self._initial_layout, self._seed = config.initial_layout, config.seed_transpiler
        self._level, self._hls_config = optimization_level, config.hls_config

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit, network = as_written(dag), self._target.network
        has_own_synthesis = False
        if self._hls_config is not None:
            check_size(circuit, unrolls_library=False)
            drawn = with_drawn_terms(circuit)
            circuit = with_configured_synthesis(drawn, self._hls_config)
            has_own_synthesis = circuit is not drawn
        given: Options = self._target.options or Options()
        layout = self._initial_indices(circuit)
        options = replace(given, seed=self._seed, initial_layout=layout).resolved(network)
        is_fixed = needs_fixed_gates(circuit, self._target.qpu_bases)
        # Qiskit's level also steers its own stages, so a pass with another one is no conflict.
        if options.optimization_level is None:
            options = replace(options, optimization_level=self._level)
        permutation = account_for_removed_swaps(circuit, self.property_set, options.restore_layout)
        result = compile_circuit(
            circuit, network, options, for_fixed_gates=is_fixed, has_own_synthesis=has_own_synthesis
        )
        self.property_set[RESULT] = result
        record_layout(self.property_set, circuit, result.circuit, permutation)
        distributed = circuit_to_dag(result.circuit, copy_operations=False)
        if given.max_error or result.approximation_error:
            spent = {"dqc_approximation_error": result.approximation_error}
            distributed.metadata = {**distributed.metadata, **spent}
        if self._target.notes_pair_order:
            order = {pair_order.METADATA_KEY: pair_order.pair_order(result.circuit)}
            distributed.metadata = {**distributed.metadata, **order}
        return distributed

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
