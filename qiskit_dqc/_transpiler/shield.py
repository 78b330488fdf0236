"""Hide the pairs inside control flow from Qiskit's optimisation stage.

That stage looks a body's gates up in the target by their position in the body, not in the circuit.
So it takes `epr` for a gate on two coupled qubits, and rewrites it as one. An instruction that is
no `Gate` is left alone.
"""

from __future__ import annotations

from qiskit.circuit import ControlFlowOp, Instruction, QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_dqc._epr import EPRGate


class ShieldPairsPass(TransformationPass):
    """Turn each `epr` inside control flow into a plain instruction, or with `undo` back again."""

    def __init__(self, *, undo: bool = False) -> None:
        super().__init__()
        self._pair: Instruction = EPRGate()
        if not undo:
            self._pair = Instruction("epr", 2, 0, [])
            self._pair.definition = EPRGate().definition

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.control_flow_op_nodes():
            if len(node.qargs) > 1:
                dag.substitute_node(node, self._flow(node.op))
        return dag

    def _flow(self, flow: ControlFlowOp) -> ControlFlowOp:
        return flow.replace_blocks([self._body(body) for body in flow.blocks])

    def _body(self, body: QuantumCircuit) -> QuantumCircuit:
        out = body.copy_empty_like()
        for item in body.data:
            if item.name == "epr":
                item = item.replace(operation=self._pair)
            elif item.is_control_flow() and len(item.qubits) > 1:
                item = item.replace(operation=self._flow(item.operation))
            out._append(item)
        return out
