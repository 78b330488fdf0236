"""Unroll what cannot lie on an edge: wide gates, and control flow that was kept whole."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

from qiskit.circuit import QuantumCircuit, Qubit

from qiskit_dqc._circuits.control_flow import indices
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._emit.ancillas import idle_qubits, may_use_ancilla, with_ancilla
from qiskit_dqc._emit.ops import Body, Op, all_ops, needs_no_edge
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._program.axes import ActionTable
from qiskit_dqc._program.items import Item, Listing
from qiskit_dqc._program.model import LoweringLimits
from qiskit_dqc._program.unroll import unroll
from qiskit_dqc._support.errors import InfeasibleError


class _TwoQubitLimits(LoweringLimits):
    def fits(self, operands: int, exclusive: int) -> bool:
        return operands <= 2


class WideGateUnroller:
    def __init__(self, network: Network, original: QuantumCircuit) -> None:
        self.qpus, self.topology, self.original = network.qpus, topology_of(network), original
        self.network, self.table = network, ActionTable()
        self.cache: dict[Hashable, Listing] = {}

    def unrolled(self, body: Body, inputs: Sequence[int] | None = None) -> Body:
        """The body with its wide ops unrolled, and the phases of their definitions added.

        If it is the whole circuit, slots beyond the `inputs` that it never uses serve as ancillas.
        """
        if inputs is not None:
            body = self.with_ancillas(body, inputs)
        ops, phase = [], body.listing.phase
        for op in body.ops:
            if op.bodies:
                ops.append(op._replace(bodies=tuple(map(self.unrolled, op.bodies))))
            elif self.is_too_wide(op):
                listing = self.listing_of(op)
                ops += [self.placed(item, op.qubits) for item in listing.items]
                phase = phase + listing.phase
            else:
                ops.append(op)
        return Body(ops, replace(body.listing, phase=phase))

    def with_ancillas(self, body: Body, inputs: Sequence[int]) -> Body:
        wide = {
            id(op)
            for op in body.ops
            if may_use_ancilla(op.instruction, len(op.qubits)) and self.is_too_wide(op)
        }
        if not wide:
            return body
        acting = (op for op in all_ops(body.ops) if op.instruction.name != "barrier")
        idle = idle_qubits(self.network, {*inputs, *(slot for op in acting for slot in op.qubits)})
        ops, phase = [], body.listing.phase
        for op in body.ops:
            ancilla = idle.get(self.topology.owners[op.qubits[0]]) if id(op) in wide else None
            if ancilla is None or (parts := with_ancilla(op.instruction.operation)) is None:
                ops.append(op)
                continue
            slots = dict(zip(parts.qubits, [*op.qubits, ancilla], strict=True))
            ops += [Op(item, indices(item, slots)) for item in parts.data]
            phase = phase + parts.global_phase
        return Body(ops, replace(body.listing, phase=phase))

    def is_too_wide(self, op: Op) -> bool:
        if len(op.qubits) < 2 or (len(op.qubits) == 2 and not op.instruction.is_control_flow()):
            return False
        qpu = self.qpus[self.topology.owners[op.qubits[0]]]
        return qpu.coupling_map is not None and not needs_no_edge(op)

    def listing_of(self, op: Op) -> Listing:
        instruction = op.instruction
        is_plain = instruction.is_standard_gate() and not instruction.params
        key = instruction.name if is_plain else (id(instruction), op.clbits)
        if key not in self.cache:
            wrapper = QuantumCircuit([Qubit() for _ in op.qubits], name=instruction.name)
            if op.clbits or instruction.is_control_flow():
                wrapper.add_bits(self.original.clbits)
                for register in self.original.cregs:
                    wrapper.add_register(register)
            clbits = [self.original.clbits[clbit] for clbit in op.clbits]
            append_unchecked(wrapper, instruction.replace(qubits=wrapper.qubits, clbits=clbits))
            self.cache[key] = unroll(wrapper, _TwoQubitLimits(slots=2), self.table)
        return self.cache[key]

    def placed(self, item: Item, slots: Sequence[int]) -> Op:
        on = tuple([slots[qubit] for qubit in item.qubits])
        if item.bodies:
            bodies = (Body([self.placed(i, on) for i in body.items], body) for body in item.bodies)
            return Op(item.instruction, on, item.touched_clbits(), tuple(bodies))
        op = Op(item.instruction, on, item.clbits)
        if len(on) > 2 and not needs_no_edge(op):
            title = self.topology.titles.qpu(self.topology.owners[on[0]])
            raise InfeasibleError(
                f"{item.instruction.name!r} acts on {len(on)} qubits and has no definition to take "
                f"it apart by, but the coupling map of {title} admits gates on at most 2. "
                "Define it, or leave out the coupling map."
            )
        return op
