"""Small random changes to a distributed circuit, at any depth of its control flow."""

from qiskit.circuit import IfElseOp, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

_STANDARD = get_standard_gate_name_mapping()
_BY_WIDTH = {1: "x y z h s sdg t sx reset", 2: "cx cz cy swap ch iswap", 3: "ccx ccz cswap rccx"}


def _pick(options, rng):
    return options[rng.integers(len(options))]


def _near(items, at, rng):
    return min(max(at + _pick([-5, -3, -2, -1, -1, 1, 1, 2, 3, 5], rng), 0), len(items) - 1)


def drop(block, items, at, rng):
    del items[at]


def repeat(block, items, at, rng):
    items.insert(_near(items, at, rng), items[at])


def swap(block, items, at, rng):
    other = _near(items, at, rng)
    items[at], items[other] = items[other], items[at]


def move(block, items, at, rng):
    items.insert(rng.integers(len(items)), items.pop(at))


def alter_operation(block, items, at, rng):
    item = items[at]
    if item.name == "if_else" and isinstance(item.operation.condition, tuple):
        bits, value = item.operation.condition
        operation = IfElseOp((bits, value ^ 1), *item.operation.blocks)
    elif item.is_standard_gate() and item.params:
        angles = list(item.params)
        angles[rng.integers(len(angles))] += _pick([1e-3, 0.4, 3.141592653589793], rng)
        operation = item.operation.base_class(*angles)
    elif len(item.qubits) in _BY_WIDTH and not item.is_control_flow():
        items[at] = item = item.replace(clbits=())
        operation = _STANDARD[_pick(_BY_WIDTH[len(item.qubits)].split(), rng)]
    else:
        return
    items[at] = item.replace(operation=operation)


def alter_operand(block, items, at, rng):
    item = items[at]
    if item.name == "measure" and rng.random() < 0.5:
        items[at] = item.replace(clbits=[_pick(block.clbits, rng)])
    elif item.name == "if_else" and len(item.clbits) == 1 and rng.random() < 0.5:
        clbit, body = _pick(block.clbits, rng), item.operation.blocks[0]
        if not any(inner.clbits for inner in body):
            rewritten = QuantumCircuit(body.qubits, [clbit])
            for inner in body:
                rewritten.append(inner)
            items[at] = item.replace(operation=IfElseOp((clbit, 1), rewritten), clbits=[clbit])
    elif item.qubits:
        old, new = _pick(item.qubits, rng), _pick(block.qubits, rng)
        exchanged = {old: new, new: old}
        items[at] = item.replace(qubits=[exchanged.get(qubit, qubit) for qubit in item.qubits])


def forge(block, items, at, rng):
    """Another operation takes on the name and the label of the right one."""
    item = items[at]
    if len(item.qubits) in _BY_WIDTH and not item.clbits:
        inner = QuantumCircuit(len(item.qubits), name=item.name)
        inner.append(_STANDARD[_pick(_BY_WIDTH[len(item.qubits)].split(), rng)], inner.qubits)
        items[at] = item.replace(operation=inner.to_instruction(label=item.label or item.name))


MUTATIONS = [drop, repeat, swap, move, alter_operation, alter_operand, forge]


def mutant(block, mutation, rng):
    """It keeps the layout and the metadata, which then vouch for a circuit that has changed."""
    items = list(block.data)
    if items:
        at = int(rng.integers(len(items)))
        if items[at].is_control_flow() and rng.random() < 0.6:
            bodies = list(items[at].operation.blocks)
            inner = rng.integers(len(bodies))
            bodies[inner] = mutant(bodies[inner], mutation, rng)
            items[at] = items[at].replace(operation=items[at].operation.replace_blocks(bodies))
        else:
            mutation(block, items, at, rng)
    changed = block.copy_empty_like()
    for item in items:
        changed._append(item)
    return changed
