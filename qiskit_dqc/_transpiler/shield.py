"""Protect the bodies of control flow from two faults of Qiskit's optimisation stage.

That stage looks a body's gates up in the target by their position in the body, not in the circuit.
So it takes `epr` for a gate on two coupled qubits, and rewrites it as one. An instruction that is
no `Gate` is left alone.

It also loses the `Var` counter of a loop that it narrows to the qubits in use. A barrier keeps all
of them in use.
"""

from __future__ import annotations

from qiskit.circuit import Barrier, ControlFlowOp, ForLoopOp, Instruction, QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_dqc._circuits.epr import EPRGate

_KEEPS_QUBITS = "dqc_shield"


class ShieldPairsPass(TransformationPass):
    """Make each `epr` in a body a plain instruction and add those barriers, or `undo` both."""

    def __init__(self, *, undo: bool = False) -> None:
        super().__init__()
        self._undo = undo
        self._pair: Instruction = EPRGate()
        if not undo:
            self._pair = Instruction("epr", 2, 0, [])
            self._pair.definition = EPRGate().definition

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.control_flow_op_nodes():
            if len(node.qargs) > 1 or _holds_var_counter(node.op):
                dag.substitute_node(node, self._flow(node.op))
        return dag

    def _flow(self, flow: ControlFlowOp) -> ControlFlowOp:
        needs_barrier = _has_var_counter(flow) and flow.num_qubits > 0 and not self._undo
        return flow.replace_blocks([self._body(body, needs_barrier) for body in flow.blocks])

    def _body(self, body: QuantumCircuit, needs_barrier: bool) -> QuantumCircuit:
        out = body.copy_empty_like()
        if needs_barrier:
            out.append(Barrier(out.num_qubits, _KEEPS_QUBITS), out.qubits)
        for item in body.data:
            if item.name == "barrier" and item.label == _KEEPS_QUBITS:
                continue
            if item.name == "epr":
                item = item.replace(operation=self._pair)
            elif item.is_control_flow() and (
                len(item.qubits) > 1 or _holds_var_counter(item.operation)
            ):
                item = item.replace(operation=self._flow(item.operation))
            out._append(item)
        return out


def _has_var_counter(flow: ControlFlowOp) -> bool:
    return isinstance(flow, ForLoopOp) and isinstance(flow.params[1], expr.Var)


def _holds_var_counter(flow: ControlFlowOp) -> bool:
    inner = (item for body in flow.blocks for item in body.data if item.is_control_flow())
    return _has_var_counter(flow) or any(_holds_var_counter(item.operation) for item in inner)
