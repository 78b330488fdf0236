"""No public call changes its input, and each run of a sweep gets its own values."""

import inspect
import math
import pickle

import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import ControlFlowOp, Parameter
from qiskit.circuit.library import PauliEvolutionGate, QFTGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import QDrift
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import HLSConfig
from qiskit_aer.noise import NoiseModel, pauli_error

import qiskit_dqc as dqc
from qiskit_dqc import netqasm
from qiskit_dqc._circuits.qiskit_internals import built_definition

ANGLE = Parameter("t")


def own_gate(angle):
    circuit = QuantumCircuit(2, name="own")
    circuit.rxx(2 * angle, 0, 1)
    return circuit.to_gate()


def within_a_gate(gate):
    circuit = QuantumCircuit(2, name="outer")
    circuit.append(gate, [0, 1])
    return circuit.to_gate()


GATES = {
    "evolution": lambda angle: PauliEvolutionGate(SparsePauliOp("XX"), angle),
    "own": own_gate,
    "nested": lambda angle: within_a_gate(own_gate(angle)),
    "annotated": lambda angle: own_gate(angle).inverse(annotated=True),
}


def within(flow, circuit):
    return {
        "for": lambda: circuit.for_loop(range(1)),
        "if": lambda: circuit.if_test((0, 0)),
        "box": circuit.box,
    }[flow]()


@pytest.mark.parametrize("flow", ["for", "if", "box"])
@pytest.mark.parametrize("gate", GATES)
def test_each_run_of_a_sweep_gets_its_own_value(gate, flow):
    circuit = QuantumCircuit(3, 3)
    with within(flow, circuit):
        circuit.append(GATES[gate](ANGLE), [0, 1])
    circuit.cx(1, 2)
    circuit.measure(range(3), range(3))
    network = dqc.Network.line(2, data_qubits=2)
    output = dqc.distribute(circuit, network).circuit
    before = state_of([circuit, output])
    binds = [{ANGLE: [0, math.pi / 2, 0]}]
    job = dqc.DistributedBackend(network).run(output, shots=5, parameter_binds=binds)
    assert job.result().get_counts() == [{"000": 5}, {"111": 5}, {"000": 5}]
    assert state_of([circuit, output]) == before


def state_of(value):
    """All that a call could change, down into blocks, definitions and random generators."""
    if isinstance(value, QuantumCircuit):
        items = [(state_of(i.operation), i.qubits, i.clbits) for i in value.data]
        return value.name, str(value.global_phase), state_of(value.metadata), items, value.layout
    if isinstance(value, ControlFlowOp):
        return value.name, state_of(value.blocks)
    if isinstance(value, PauliEvolutionGate):
        rng = getattr(value.synthesis, "rng", None)
        return [*map(str, value.params)], str(value.operator), rng and rng.bit_generator.state
    if isinstance(value, qiskit.circuit.AnnotatedOperation):
        return state_of(value.base_op), str(value.modifiers)
    if isinstance(value, qiskit.circuit.Instruction):
        # A library gate builds its definition when that is first read, which changes nothing.
        is_own = type(value) is qiskit.circuit.Gate
        return (
            value.name,
            value.label,
            [*map(str, value.params)],
            is_own and state_of(built_definition(value)),
        )
    if isinstance(value, list | tuple):
        return [state_of(each) for each in value]
    if isinstance(value, dict):
        return {key: state_of(each) for key, each in value.items()}
    if isinstance(value, HLSConfig):
        return state_of(vars(value))
    return pickle.dumps(value) if isinstance(value, NoiseModel | np.ndarray) else repr(value)


class Inputs:
    """Mutable arguments of every kind, among them gates that Qiskit would bind in place."""

    def __init__(self, folder):
        self.folder = str(folder)
        self.network = dqc.Network([dqc.QPU(2)] * 2, [dqc.Link(0, 1, rate=1e3, fidelity=0.99)])
        self.layout, self.binds = [0, 1, 4, 5], [{ANGLE: [0.1, 0.2]}]
        self.config = HLSConfig(qft=[("full", {"reverse_qubits": False})])
        self.model = NoiseModel()
        self.model.add_all_qubit_quantum_error(pauli_error([("X", 0.1), ("I", 0.9)]), "x")
        self.circuit, self.bound = self._circuit(ANGLE), self._circuit(0.3)
        self.fresh = state_of([self.circuit, self.bound, self.network, self.layout])
        self.result, self.bound_result = (
            dqc.distribute(each, self.network, initial_layout=self.layout)
            for each in (self.circuit, self.bound)
        )
        self.output, self.programs = self.result.circuit, self.bound_result.programs()

    def _circuit(self, angle):
        circuit = QuantumCircuit(4, 4, metadata={"notes": [1]})
        circuit.append(QFTGate(3), [0, 1, 2])
        terms = SparsePauliOp(["XX", "ZI"])
        circuit.append(PauliEvolutionGate(terms, 0.5, synthesis=QDrift(seed=1)), [1, 2])
        with circuit.for_loop(range(2)) as counter:
            circuit.append(own_gate(0.1 * counter), [0, 1])
            for gate in GATES.values():
                circuit.append(gate(angle), [2, 3])
        circuit.measure(range(4), range(4))
        return circuit

    def passes(self, partition):
        steps = partition, dqc.NetworkPlacementPass, dqc.TeleportationPass
        return PassManager([step(self.network) for step in steps]).run(self.circuit)

    def backend(self):
        return dqc.DistributedBackend(self.network, noise_model=self.model)


CALLS = {
    "distribute": lambda i: dqc.distribute([i.circuit], i.network, initial_layout=i.layout),
    "transpile": lambda i: dqc.transpile(
        i.circuit, i.backend(), plugin="dqc", hls_config=i.config, initial_layout=i.layout
    ),
    "qiskit.transpile": lambda i: qiskit.transpile(
        i.circuit, i.backend(), init_method="dqc", layout_method="dqc", hls_config=i.config
    ),
    "verify": lambda i: [
        dqc.verify(i.circuit, i.output, i.network, method=method, initial_layout=i.layout)
        for method in ("proof", "statevector")
    ],
    "BeamPartitionPass": lambda i: i.passes(dqc.BeamPartitionPass),
    "StaticPartitionPass": lambda i: i.passes(dqc.StaticPartitionPass),
    "WindowPartitionPass": lambda i: i.passes(dqc.WindowPartitionPass),
    "DistributedQFTPass": lambda i: i.passes(dqc.DistributedQFTPass),
    "DistributedBackend": lambda i: (
        i.backend().run(i.output, shots=2, parameter_binds=i.binds).result()
    ),
    "DistributionResult": lambda i: [
        i.result.estimates,
        i.result.plan,
        i.result.programs(),
        i.result.sample_durations(2),
        i.result.draw("circuit"),
        i.result.save(f"{i.folder}/output.qpy"),
        i.result.save(f"{i.folder}/output.qasm"),
        i.result.save_programs(f"{i.folder}/programs"),
    ],
    "Network": lambda i: [i.network.save(f"{i.folder}/network.json"), i.network.draw()],
    "check_program": lambda i: [netqasm.check_program(program) for program in i.programs],
}


@pytest.mark.parametrize("call", CALLS)
def test_a_call_leaves_all_its_inputs_as_they_were(call, tmp_path):
    inputs = Inputs(tmp_path)
    before = state_of(vars(inputs))
    CALLS[call](inputs)
    assert state_of(vars(inputs)) == before
    assert state_of([inputs.circuit, inputs.bound, inputs.network, inputs.layout]) == inputs.fresh


def test_every_public_call_that_takes_a_circuit_is_among_them():
    def takes_circuit(name):
        value = getattr(dqc, name)
        return hasattr(value, "run") or (inspect.isfunction(value) and name != "read_circuit")

    # `Inputs.passes` runs these two after each partition pass.
    covered = {*CALLS, "NetworkPlacementPass", "TeleportationPass"}
    assert set(filter(takes_circuit, dqc.__all__)) <= covered
