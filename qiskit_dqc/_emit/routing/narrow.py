"""Take apart what cannot lie on an edge: wide gates, and control flow that was kept whole."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

from qiskit.circuit import QuantumCircuit, Qubit

from qiskit_dqc._circuits.conditions import VARIABLES
from qiskit_dqc._emit.ops import Body, Op, needs_no_edge
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._program.axes import ActionTable
from qiskit_dqc._program.items import Item, Listing
from qiskit_dqc._program.model import LoweringLimits
from qiskit_dqc._program.unroll import unroll
from qiskit_dqc._support.errors import DistributionError


class _Edge(LoweringLimits):
    def fits(self, operands: int, exclusive: int) -> bool:
        return operands <= 2


class Narrower:
    def __init__(self, network: Network, original: QuantumCircuit) -> None:
        self.network, self.original = network, original
        self.table = ActionTable()
        self.known: dict[Hashable, Listing] = {}

    def narrowed(self, body: Body) -> Body:
        """The same body, with the phases of the definitions that it took added to its own."""
        ops, phase = [], body.listing.phase
        for op in body.ops:
            if op.bodies:
                ops.append(op._replace(bodies=tuple(map(self.narrowed, op.bodies))))
            elif self.is_too_wide(op):
                listing = self.unrolled(op)
                ops += [self.placed(item, op.qubits) for item in listing.items]
                phase = phase + listing.phase
            else:
                ops.append(op)
        return Body(ops, replace(body.listing, phase=phase))

    def is_too_wide(self, op: Op) -> bool:
        if len(op.qubits) < 2 or (len(op.qubits) == 2 and not op.instruction.is_control_flow()):
            return False
        qpu = self.network.qpus[topology_of(self.network).owners[op.qubits[0]]]
        return qpu.coupling_map is not None and not needs_no_edge(op)

    def unrolled(self, op: Op) -> Listing:
        instruction = op.instruction
        is_plain = instruction.is_standard_gate() and not instruction.params
        key = instruction.name if is_plain else (id(instruction), op.clbits)
        if key not in self.known:
            wrapper = QuantumCircuit([Qubit() for _ in op.qubits], name=instruction.name)
            if op.clbits or instruction.is_control_flow():
                wrapper.add_bits(self.original.clbits)
                for register in self.original.cregs:
                    wrapper.add_register(register)
            clbits = [self.original.clbits[clbit] for clbit in op.clbits]
            wrapper._append(instruction.replace(qubits=wrapper.qubits, clbits=clbits))
            self.known[key] = unroll(wrapper, _Edge(slots=2), self.table)
        return self.known[key]

    def placed(self, item: Item, slots: Sequence[int]) -> Op:
        on = tuple([slots[qubit] for qubit in item.qubits])
        if item.bodies:
            bodies = (Body([self.placed(i, on) for i in body.items], body) for body in item.bodies)
            clbits = sorted({*item.clbits, *item.reads, *item.writes} - {VARIABLES})
            return Op(item.instruction, on, tuple(clbits), tuple(bodies))
        op = Op(item.instruction, on, item.clbits)
        if len(on) > 2 and not needs_no_edge(op):
            title = topology_of(self.network).qpu_title(topology_of(self.network).owners[on[0]])
            raise DistributionError(
                f"{item.instruction.name!r} acts on {len(on)} qubits and has no definition to take "
                f"it apart by, but the coupling map of {title} admits gates on at most 2. "
                "Define it, or leave out the coupling map."
            )
        return op
