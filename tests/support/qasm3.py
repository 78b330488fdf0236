"""Reading and writing OpenQASM 3 text, and a plain interpreter of classical circuits."""

import operator
from pathlib import Path

from qiskit.circuit import CASE_DEFAULT, Clbit, Parameter
from qiskit.circuit.classical import expr, types

from qiskit_dqc import Network
from qiskit_dqc._files import Format, encode_distributed
from qiskit_dqc._files.read import parse
from qiskit_dqc._files.record import OutputRecord

HEADER = 'OPENQASM 3.0; include "stdgates.inc";\n'


def read(text, header=HEADER):
    return parse((header + text).encode(), "file", Path(), distributed=False).circuit


def written(circuit):
    """The text for a circuit of 4 qubits, taken for an output on two QPUs."""
    network = Network.all_to_all(2, 1, 1)
    circuit = circuit.copy()
    OutputRecord(network, [0], [0]).restore(circuit)
    return encode_distributed(circuit, network, [Format.QASM3])[0].decode()


class Run:
    """Runs a circuit in which only `x` changes a qubit, and lists every gate that it reaches."""

    def __init__(self, circuit, clbits=0, **inputs):
        self.memory = {bit: clbits >> place & 1 for place, bit in enumerate(circuit.clbits)}
        self.memory |= {each: inputs[each.name] for each in circuit.iter_input_vars()}
        self.state = [0] * circuit.num_qubits
        self.gates = []
        self._block(circuit, range(circuit.num_qubits))
        self.bits = "".join(str(int(self.memory[bit])) for bit in reversed(circuit.clbits))

    @property
    def qubits(self):
        return [gate[1] for gate in self.gates]

    @property
    def angles(self):
        return [gate[-1] for gate in self.gates]

    def _block(self, block, qubits):
        for item in block.data:
            on = [qubits[block.find_bit(qubit).index] for qubit in item.qubits]
            if item.name in ("break_loop", "continue_loop"):
                return item.name
            if item.name in ("for_loop", "while_loop"):
                for body in self._rounds(item.operation):
                    if self._block(body, on) == "break_loop":
                        break
            elif item.is_control_flow():
                body = self._branch(item.operation)
                if body is not None and (jump := self._block(body, on)):
                    return jump
            elif item.name == "store":
                self._store(item.operation.lvalue, self._value(item.operation.rvalue))
            elif item.name == "measure":
                self.memory[item.clbits[0]] = self.state[on[0]]
            else:
                self.state[on[0]] ^= item.name == "x"
                self.gates.append((item.name, *on, *map(float, item.params)))
        return None

    def _rounds(self, loop):
        if loop.name == "while_loop":
            while self._value(loop.condition):
                yield loop.blocks[0]
            return
        values, counter, body = loop.params
        for value in values:
            self.memory[counter] = value
            is_angle = isinstance(counter, Parameter)
            yield body.assign_parameters({counter: value}, strict=False) if is_angle else body

    def _branch(self, operation):
        if operation.name == "switch_case":
            cases = operation.cases()
            return cases.get(self._value(operation.target), cases.get(CASE_DEFAULT))
        if operation.name == "box" or self._value(operation.condition):
            return operation.blocks[0]
        return operation.params[1]

    def _store(self, target, value):
        if isinstance(target, expr.Index):
            mask, whole = 1 << self._value(target.index), self._value(target.target)
            self._store(target.target, whole | mask if value else whole & ~mask)
        elif target.standalone:
            self.memory[target] = value
        else:
            bits = [target.var] if isinstance(target.var, Clbit) else target.var
            self.memory |= {bit: value >> place & 1 for place, bit in enumerate(bits)}

    def _value(self, node):
        if isinstance(node, tuple):
            return self._value(node[0]) == node[1]
        if isinstance(node, Clbit) or getattr(node, "standalone", False):
            return self.memory[node]
        if not isinstance(node, expr.Expr):
            return sum(self.memory[bit] << place for place, bit in enumerate(node))
        value = self._unwrapped(node)
        if node.type.kind is types.Uint:
            return int(value) % 2**node.type.width
        return bool(value) if node.type.kind is types.Bool else value

    def _unwrapped(self, node):
        match node:
            case expr.Value():
                return node.value
            case expr.Var():
                return self._value(node.var)
            case expr.Cast():
                return self._value(node.operand)
            case expr.Index():
                return self._value(node.target) >> self._value(node.index) & 1
            case expr.Unary():
                value = self._value(node.operand)
                return not value if node.type.kind is types.Bool else ~value
        return _BINARY[node.op.name](self._value(node.left), self._value(node.right))


_BINARY = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": min,
    "LOGIC_OR": max,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": operator.truediv,
}
