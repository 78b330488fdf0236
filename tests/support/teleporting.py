"""A naive distributor and circuit mutations, to test `verify` apart from the compiler."""

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import ControlledGate

from qiskit_dqc import EPRGate, Network
from tests.support.verifying import simulate


class Teleported:
    """A circuit on two QPUs: controls are copied to the target, other operands visit and return."""

    def __init__(self, original, spare=0):
        half = (original.num_qubits + 1) // 2
        self.original = original
        self.network = Network.all_to_all(2, half + spare, 3)
        self._size = half + spare + 3
        self.layout = [q % half + self._size * (q // half) for q in range(original.num_qubits)]
        self.circuit = QuantumCircuit(
            QuantumRegister(2 * self._size),
            original.clbits,
            *original.cregs,
            inputs=list(original.iter_input_vars()),
        )
        for variable in original.iter_declared_vars():
            self.circuit.add_uninitialized_var(variable)
        self._bits = [ClassicalRegister(1, f"protocol{i}") for i in range(2)]
        self.circuit.add_register(*self._bits)
        self._write(original, self.layout)

    def verify(self, circuit=None, **options):
        options = {"initial_layout": self.layout, "final_layout": self.layout, **options}
        circuit = self.circuit if circuit is None else circuit
        return simulate(self.original, circuit, self.network, **options)

    def _write(self, block, qubits):
        index = dict(zip(block.qubits, qubits, strict=True))
        for item in block.data:
            on = [index[qubit] for qubit in item.qubits]
            if item.is_control_flow():
                self._control_flow(item.operation, on)
            elif item.name in ("break_loop", "continue_loop"):
                getattr(self.circuit, item.name)()
            elif item.name == "barrier" or len({q // self._size for q in on}) < 2:
                self.circuit.append(item.operation, on, item.clbits)
            else:
                self._remote(item.operation, on)

    def _control_flow(self, operation, on):
        out, blocks = self.circuit, operation.blocks
        if operation.name == "if_else":
            with out.if_test(operation.condition) as otherwise:
                self._write(blocks[0], on)
            for block in blocks[1:]:
                with otherwise:
                    self._write(block, on)
        elif operation.name == "switch_case":
            with out.switch(operation.target) as case:
                for values, block in operation.cases_specifier():
                    with case(*values):
                        self._write(block, on)
        else:
            scope = {
                "while_loop": lambda: out.while_loop(operation.condition),
                "for_loop": lambda: out.for_loop(*operation.params[:2]),
                "box": out.box,
            }[operation.name]
            with scope():
                self._write(blocks[0], on)

    def _remote(self, gate, on):
        site = on[-1] // self._size
        controls = gate.num_ctrl_qubits if isinstance(gate, ControlledGate) else 0
        away = [i for i, qubit in enumerate(on) if qubit // self._size != site]
        replica = {i: (site + 1) * self._size - 2 - k for k, i in enumerate(away)}
        for i in away:
            self._copy(on[i], replica[i])
            if i >= controls:
                self._drop(on[i], replica[i])
        self.circuit.append(gate, [replica.get(i, qubit) for i, qubit in enumerate(on)])
        for i in away:
            if i >= controls:
                landing = (2 - site) * self._size - 2
                self._copy(replica[i], landing)
                self.circuit.cx(landing, on[i])
                self.circuit.cx(on[i], landing)
            self._drop(replica[i], on[i])

    def _copy(self, source, target):
        port = (source // self._size + 1) * self._size - 1
        self.circuit.append(EPRGate(), [port, target])
        self.circuit.cx(source, port)
        self._measure_and_correct(port, self._bits[0], "x", target)

    def _drop(self, replica, survivor):
        self.circuit.h(replica)
        self._measure_and_correct(replica, self._bits[1], "z", survivor)

    def _measure_and_correct(self, qubit, register, gate, target):
        self.circuit.measure(qubit, register[0])
        with self.circuit.if_test((register, 1)):
            getattr(self.circuit, gate)(target)
        self.circuit.reset(qubit)


def positions(circuit, *names):
    return [i for i, item in enumerate(circuit.data) if item.name in names]


def edited(circuit, replacements):
    """A copy in which each instruction whose index is a key gives way to a list of others."""
    copy = circuit.copy_empty_like()
    for position, item in enumerate(circuit.data):
        for new in replacements.get(position, [item]):
            copy._append(new)
    return copy


def without(circuit, position):
    return edited(circuit, {position: []})


def with_gate(circuit, position, gate):
    return edited(circuit, {position: [circuit.data[position].replace(operation=gate)]})


def exchanged(circuit, first, second):
    return edited(circuit, {first: [circuit.data[second]], second: [circuit.data[first]]})
