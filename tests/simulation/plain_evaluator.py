"""A slow and obvious interpreter for circuits that keep every qubit in |0> or |1>."""

import math
import operator
from collections import ChainMap

from qiskit.circuit import CASE_DEFAULT, Clbit, ParameterExpression
from qiskit.circuit.classical import expr, types

_MOST_ITERATIONS = 10
SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "dt": 1}
OPERATORS = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "EQUAL": lambda a, b: a == b,
    "NOT_EQUAL": lambda a, b: a != b,
    "LESS": lambda a, b: a < b,
    "LESS_EQUAL": lambda a, b: a <= b,
    "GREATER": lambda a, b: a > b,
    "GREATER_EQUAL": lambda a, b: a >= b,
    "SHIFT_LEFT": lambda value, distance: value << min(distance, 1000),
    "SHIFT_RIGHT": lambda value, distance: value >> min(distance, 1000),
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
    "NEGATE": operator.neg,
}


class Undefined(Exception):
    """The circuit divides by zero or indexes outside a value."""


class Endless(Exception):
    """A while loop does not end soon."""


def outcome_of(circuit):
    """The clbits at the end, as a number."""
    clbits = {bit: [0] for bit in circuit.clbits}
    cells = ChainMap({**clbits, **{qubit: [0] for qubit in circuit.qubits}})
    for operation, qubits, targets in trace(circuit, cells):
        first, last = qubits[0], [*qubits, *targets][-1]
        if operation.name == "rx":
            first[0] ^= round(operation.params[0] / math.pi) % 2
        else:
            values = {"x": 1 - last[0], "cx": last[0] ^ first[0], "measure": first[0], "reset": 0}
            last[0] = values[operation.name]
    return read(circuit.clbits, clbits)


def read(bits, cells):
    bits = [bits] if isinstance(bits, Clbit) else bits
    return sum(cells[bit][0] << position for position, bit in enumerate(bits))


def value_of(node, cells):
    if isinstance(node, tuple):
        return read(node[0], cells) == node[1]
    if not isinstance(node, expr.Expr):
        return read(node, cells)
    value = unwrapped_value_of(node, cells)
    if node.type.kind is types.Uint:
        return int(value) % 2**node.type.width
    return int(value) % 2 if node.type.kind is types.Bool else float(value)


def unwrapped_value_of(node, cells):
    if isinstance(node, expr.Value):
        is_duration = node.type.kind is types.Duration
        return node.value.value() * SECONDS[node.value.unit()] if is_duration else node.value
    if isinstance(node, expr.Var):
        return cells[node][0] if node.standalone else read(node.var, cells)
    if isinstance(node, expr.Cast):
        value = value_of(node.operand, cells)
        return value != 0 if node.type.kind is types.Bool else value
    if isinstance(node, expr.Index):
        return value_of(node.target, cells) >> position_of(node, cells)
    if isinstance(node, expr.Unary):
        return OPERATORS[node.op.name](value_of(node.operand, cells))
    left = value_of(node.left, cells)
    if node.op.name == "LOGIC_AND":
        return left and value_of(node.right, cells)
    if node.op.name == "LOGIC_OR":
        return left or value_of(node.right, cells)
    right = value_of(node.right, cells)
    if node.op.name != "DIV":
        return OPERATORS[node.op.name](left, right)
    if right == 0:
        raise Undefined
    return left // right if node.type.kind is types.Uint else left / right


def position_of(node, cells):
    position = value_of(node.index, cells)
    if position >= node.target.type.width:
        raise Undefined
    return position


def write(target, value, cells):
    if isinstance(target, expr.Index):
        position, old = position_of(target, cells), value_of(target.target, cells)
        write(target.target, old & ~(1 << position) | value << position, cells)
    elif target.standalone:
        cells[target][0] = value
    else:
        for position, bit in enumerate(
            [target.var] if isinstance(target.var, Clbit) else target.var
        ):
            cells[bit][0] = value >> position & 1


def trace(block, cells):
    """Each instruction that runs, with the cells of its bits. It returns the jump that ends it."""
    cells = cells.new_child({variable: [0] for variable in block.iter_declared_vars()})
    for item in block.data:
        operation, on = item.operation, [cells[bit] for bit in (*item.qubits, *item.clbits)]
        if item.name in ("break_loop", "continue_loop"):
            return item.name
        if item.is_control_flow():
            if jump := (yield from _trace_control_flow(operation, on, cells)):
                return jump
        elif item.name == "store":
            write(operation.lvalue, value_of(operation.rvalue, cells), cells)
        elif item.name not in ("barrier", "delay"):
            yield _bound(operation, cells), on[: len(item.qubits)], on[len(item.qubits) :]
    return None


def _bound(operation, cells):
    if not any(isinstance(each, ParameterExpression) for each in operation.params):
        return operation
    angles = [
        float(each.bind({name: cells[name][0] for name in each.parameters}))
        if isinstance(each, ParameterExpression)
        else each
        for each in operation.params
    ]
    return operation.base_class(*angles)


def _trace_control_flow(flow, on, cells):
    def enter(body, counter=()):
        bits = zip((*body.qubits, *body.clbits), on, strict=True)
        return trace(body, cells.new_child(dict([*bits, *counter])))

    if flow.name == "for_loop":
        values, counter, body = flow.params
        for value in values:
            if (yield from enter(body, [(counter, [value])])) == "break_loop":
                break
        return None
    if flow.name == "while_loop":
        for _ in range(_MOST_ITERATIONS):
            if not value_of(flow.condition, cells):
                return None
            if (yield from enter(flow.blocks[0])) == "break_loop":
                return None
        raise Endless
    chosen = flow.blocks
    if flow.name == "if_else":
        chosen = chosen[0 if value_of(flow.condition, cells) else 1 :]
    elif flow.name == "switch_case":
        value, cases = value_of(flow.target, cells), flow.cases_specifier()
        chosen = [body for labels, body in cases if value in labels or CASE_DEFAULT in labels]
    return (yield from enter(chosen[0])) if chosen else None
