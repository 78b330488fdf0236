"""One copy of a function, written by hand, with each fault that it can have."""

from math import pi

import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import MCXGate, RXGate

from qiskit_dqc import QPU, Network, verify
from qiskit_dqc._circuits.epr import EPRGate

NETWORK = Network([QPU(5, 1), QPU(2, 1)])
ANCILLA, NEAR, CONTROL, TARGET, FAR = 4, 5, 6, 7, 8
LAYOUT = [0, 1, 2, 3, CONTROL, TARGET]
LADDER = [("x", 2), ("rccx", 0, 1, ANCILLA), ("x", 1), ("rccx", 2, 3, 1)]
"""The function is 0 AND 1 AND NOT 2 AND 3. It becomes the AND of the ancilla and qubit 1."""
PARTS = {
    "before": [],
    "flip": [*LADDER, ("ccx", ANCILLA, 1, NEAR), *LADDER[::-1]],
    "use": [("ccx", FAR, CONTROL, TARGET)],
    "turn": [("h", FAR)],
    "phase": [*LADDER, ("cz", ANCILLA, 1), *LADDER[::-1]],
}


def add(circuit, gates):
    for name, *arguments in gates:
        getattr(circuit, name)(*arguments)


def verdicts(added=(), **changed):
    """Those of the proof, and of `verify` as it is called by default."""
    original = QuantumCircuit(6)
    add(original, added)
    original.append(MCXGate(5, ctrl_state=0b11011), range(6))
    parts, bits = PARTS | changed, [ClassicalRegister(1, name) for name in ("near", "far")]
    circuit = QuantumCircuit(9)
    circuit.add_register(*bits)
    add(circuit, parts["before"])
    circuit.append(EPRGate(), [NEAR, FAR])
    add(circuit, [*parts["flip"], ("measure", NEAR, 0)])
    with circuit.if_test((bits[0], 1)):
        circuit.x(FAR)
    add(circuit, [("reset", NEAR), *parts["use"], *parts["turn"], ("measure", FAR, 1)])
    with circuit.if_test((bits[1], 1)):
        add(circuit, parts["phase"])
    circuit.reset(FAR)
    layouts = {"initial_layout": LAYOUT, "final_layout": LAYOUT}
    proof = verify(original, circuit, NETWORK, method="proof", **layouts)
    return proof.verdict, (proof or verify(original, circuit, NETWORK, **layouts)).verdict


def around(*gates, ladder=LADDER):
    return [*ladder, *gates, *ladder[::-1]]


HALF_TURN = around(
    ("append", RXGate(pi).control(4, annotated=False), [0, 1, 2, 3, NEAR]), ladder=LADDER[:1]
)
TOFFOLIS = [(name.removeprefix("r"), *qubits) for name, *qubits in LADDER]
USE = PARTS["use"]

RIGHT = {
    "as it is": {},
    "exact Toffolis": {"flip": around(("ccx", ANCILLA, 1, NEAR), ladder=TOFFOLIS)},
    "a half turn": {"flip": HALF_TURN, "use": [("s", FAR), *USE]},
    "a turn with a global phase": {"turn": [("rz", pi / 2, FAR), ("sx", FAR), ("rz", pi / 2, FAR)]},
    "the negated function": {
        "flip": [*PARTS["flip"], ("x", NEAR)],
        "use": around(*USE, ladder=[("x", FAR)]),
    },
    "a sum of two cubes": {
        "flip": [("mcx", [0, 1, 3], NEAR), ("mcx", [0, 1, 2, 3], NEAR)],
    },
    "a phase as two cubes": {"phase": [("ccz", 0, 1, 3), ("mcp", pi, [0, 1, 2], 3)]},
    "a cube that is undone": {"flip": [("cx", 0, NEAR), *PARTS["flip"], ("cx", 0, NEAR)]},
    "diagonal gates on the inputs": {
        "added": [("t", 0), ("cz", 1, 2)],
        "use": [("t", 0), *USE, ("cz", 1, 2)],
    },
}
WRONG = {
    "a polarity": {"flip": around(("ccx", ANCILLA, 1, NEAR), ladder=LADDER[1:])},
    "a polarity in both": {
        "flip": around(("ccx", ANCILLA, 1, NEAR), ladder=LADDER[1:]),
        "phase": around(("cz", ANCILLA, 1), ladder=LADDER[1:]),
    },
    "a missing control": {"flip": around(("cx", ANCILLA, NEAR)), "phase": around(("z", ANCILLA))},
    "a control that is not known": {"flip": around(("cx", 1, NEAR)), "phase": around(("z", 1))},
    "no phase": {"phase": [("id", 0)]},
    "half the phase": {"phase": around(("cs", ANCILLA, 1))},
    "the phase of another function": {"phase": around(("cz", ANCILLA, 1), ladder=LADDER[1:])},
    "a flip in the phase": {"phase": [*PARTS["phase"], ("x", 3)]},
    "a swap in the phase": {"phase": [*PARTS["phase"], ("swap", 0, 3)]},
    "an ancilla left in the flip": {"flip": PARTS["flip"][:-2] + LADDER[:1]},
    "an ancilla left in the phase": {"phase": PARTS["phase"][:-2] + LADDER[:1]},
    "an ancilla in |1>": {"before": [("x", ANCILLA)]},
    "relative phases that stay": {"flip": [*LADDER, ("ccx", ANCILLA, 1, NEAR), *TOFFOLIS[::-1]]},
    "a half turn with its phase": {"flip": HALF_TURN},
    "a quarter turn": {
        "flip": around(("h", NEAR), ("mcp", pi / 2, [ANCILLA, 1], NEAR), ("h", NEAR))
    },
    "a phase on the copy": {"use": [("t", FAR), *USE]},
    "a flip of the copy": {"use": [("x", FAR), *USE]},
    "the copy as a target": {"use": [*USE, ("cx", CONTROL, FAR)]},
    "no turn": {"turn": []},
    "an input that flips": {"added": [("x", 3)], "use": [("x", 3), *USE]},
    "an input that turns": {"added": [("h", 3)], "use": [("h", 3), *USE]},
    "an input as a target": {"added": [("cx", 0, 3)], "use": [("cx", 0, 3), *USE]},
    "an input that is reset": {"added": [("reset", 3)], "use": [("reset", 3), *USE]},
}


@pytest.mark.parametrize("name", RIGHT)
def test_each_way_to_write_it_is_proved(name):
    assert verdicts(**RIGHT[name]) == ("equivalent", "equivalent")


@pytest.mark.parametrize("name", WRONG)
def test_each_fault_stops_the_proof_and_shows_in_simulation(name):
    assert verdicts(**WRONG[name]) == ("undecided", "different")
