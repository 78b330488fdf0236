"""A NetQASM backend with no sockets: the SDK's own executor for each node, on one state vector.

It is as awkward as a backend may be. A pair waits for both ends and comes in any Bell state, and
classical messages run together.
"""

import threading
from collections import defaultdict, deque
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from netqasm.backend.executor import Executor
from netqasm.backend.messages import deserialize_host_msg
from netqasm.backend.network_stack import BaseNetworkStack
from netqasm.backend.qnodeos import QNodeController
from netqasm.qlink_compat import BellState, LinkLayerOKTypeK
from netqasm.sdk import EPRSocket
from netqasm.sdk.classical_communication.socket import Socket
from netqasm.sdk.connection import BaseNetQASMConnection
from netqasm.sdk.network import NetworkInfo
from netqasm.sdk.shared_memory import SharedMemoryManager

from qiskit_dqc.netqasm import run_program

BELL_STATES = {
    BellState.PHI_PLUS: [[1, 0], [0, 1]],
    BellState.PHI_MINUS: [[1, 0], [0, -1]],
    BellState.PSI_PLUS: [[0, 1], [1, 0]],
    BellState.PSI_MINUS: [[0, 1], [-1, 0]],
}


class World:
    """What the nodes share. A node holds `turn` while it runs, and gives it up only to wait."""

    def __init__(self, seed=0):
        SharedMemoryManager.reset_memories()
        self.rng = np.random.default_rng(seed)
        self.turn = threading.Condition()
        self.state, self.qubits = np.ones((), complex), []
        # The product of the probabilities of all outcomes so far.
        self.likelihood = 1.0
        self.gates, self.bell_states = [], []
        self.waiting_halves, self.pairs = {}, {}
        self.streams = defaultdict(deque)

    def wait_for(self, condition):
        self.turn.notify_all()
        assert self.turn.wait_for(condition, timeout=20), "The nodes wait for each other."

    def add(self, qubits, state):
        self.state = np.multiply.outer(self.state, state)
        self.qubits += qubits

    def apply(self, matrix, qubits):
        axes, size = [self.qubits.index(qubit) for qubit in qubits], len(qubits)
        gate = np.reshape(matrix, (2,) * 2 * size)
        moved = np.tensordot(gate, self.state, (range(size, 2 * size), axes))
        self.state = np.moveaxis(moved, range(size), axes)

    def remove(self, qubit):
        """Measure a qubit away."""
        parts = np.moveaxis(self.state, self.qubits.index(qubit), 0)
        weights = [np.vdot(part, part).real for part in parts]
        outcome = int(self.rng.random() < weights[1])
        self.likelihood *= weights[outcome]
        self.state = parts[outcome] / np.sqrt(weights[outcome])
        self.qubits.remove(qubit)
        return outcome

    def make_pair(self, half, peer, is_creator):
        other = self.waiting_halves.pop((peer, half[0], not is_creator), None)
        if other is None:
            self.waiting_halves[half[0], peer, is_creator] = half
            self.wait_for(lambda: half in self.pairs)
            return self.pairs.pop(half)
        bell_state = self.pairs[other] = list(BELL_STATES)[self.rng.integers(4)]
        self.add([half, other], np.array(BELL_STATES[bell_state]) / np.sqrt(2))
        self.bell_states.append(bell_state)
        return bell_state


class NodeExecutor(Executor):
    def __init__(self, name, world, **options):
        super().__init__(name, **options)
        self.world = world

    @property
    def node_id(self):
        return int(self.name)

    def _qubit(self, subroutine_id, address):
        return self.node_id, self._get_position(subroutine_id, address)

    def _gate(self, instr, subroutine_id, *addresses):
        self.world.gates.append(instr)
        self.world.apply(instr.to_matrix(), [self._qubit(subroutine_id, a) for a in addresses])

    def _do_single_qubit_instr(self, instr, subroutine_id, address):
        if instr.mnemonic == "init":
            self.world.add([self._qubit(subroutine_id, address)], [1, 0])
        else:
            self._gate(instr, subroutine_id, address)

    def _do_single_qubit_rotation(self, instr, subroutine_id, address, angle):
        self._gate(instr, subroutine_id, address)

    _do_two_qubit_instr = _gate

    def _do_meas(self, subroutine_id, q_address):
        qubit = self._qubit(subroutine_id, q_address)
        outcome = self.world.remove(qubit)
        self.world.add([qubit], np.eye(2)[outcome])
        return outcome

    def _clear_phys_qubit_in_memory(self, physical_address):
        self.world.remove((self.node_id, physical_address))

    def _do_wait(self):
        for is_creator, requests in enumerate([self._epr_recv_requests, self._epr_create_requests]):
            for peer, purpose in [key for key, waiting in requests.items() if waiting]:
                position = self._get_unused_physical_qubit()
                bell_state = self.world.make_pair((self.node_id, position), peer, is_creator)
                self._handle_epr_response(
                    LinkLayerOKTypeK(
                        logical_qubit_id=position,
                        directionality_flag=1 - is_creator,
                        purpose_id=purpose,
                        remote_node_id=peer,
                        bell_state=bell_state,
                    )
                )


class Stack(BaseNetworkStack):
    def put(self, request):
        pass

    def setup_epr_socket(self, epr_socket_id, remote_node_id, remote_epr_socket_id):
        pass

    def get_purpose_id(self, remote_node_id, epr_socket_id):
        return epr_socket_id


class Controller(QNodeController):
    @classmethod
    def _get_executor_class(cls, flavour=None):
        return NodeExecutor

    def stop(self):
        pass

    def _mark_message_finished(self, msg_id, msg):
        pass


class Names(NetworkInfo):
    """A node is named by its number."""

    _get_node_id = get_node_id_for_app = staticmethod(lambda app_name: int(app_name))
    _get_node_name = get_node_name_for_app = staticmethod(str)


class Connection(BaseNetQASMConnection):
    def __init__(self, world, qpu, **options):
        self.controller = Controller(str(qpu), world=world)
        self.controller.network_stack = Stack()
        self.messages = 0
        super().__init__(str(qpu), **options)

    def _get_network_info(self):
        return Names

    def _commit_serialized_message(self, raw_msg, block=True, callback=None):
        self.messages += 1
        list(self.controller.handle_netqasm_message(0, deserialize_host_msg(raw_msg)))


class StreamSocket(Socket):
    def __init__(self, world, qpu, peer):
        self.world = world
        self.outgoing, self.incoming = world.streams[qpu, peer], world.streams[peer, qpu]

    def send(self, msg):
        self.outgoing.extend(msg)

    def recv(self, block=True, timeout=None, maxsize=1024):
        self.world.wait_for(lambda: self.incoming)
        return "".join(self.incoming.popleft() for _ in range(min(maxsize, len(self.incoming))))


def open_node(world, program, **options):
    """The arguments of `run_program` that follow the program."""
    qpu = program.metadata["dqc_qpu"]
    peers = [peer for peer in range(program.metadata["dqc_num_qpus"]) if peer != qpu]
    epr_sockets = {peer: EPRSocket(str(peer), peer, qpu) for peer in peers}
    options = {"max_qubits": program.num_qubits, "epr_sockets": epr_sockets.values(), **options}
    return {
        "connection": Connection(world, qpu, **options),
        "epr_sockets": epr_sockets,
        "sockets": {peer: StreamSocket(world, qpu, peer) for peer in peers},
    }


def run_all(programs, world, shots=1):
    """The user's clbits in each shot, lowest first. Each node keeps one connection."""

    def host(program):
        with world.turn:
            node = open_node(world, program)
            with node["connection"]:
                results = [run_program(program, **node) for _ in range(shots)]
                assert not node["connection"].active_qubits
            world.turn.notify_all()
        return results

    with ThreadPoolExecutor(len(programs)) as pool:
        by_node = list(pool.map(host, programs))
    assert not any(world.streams.values())
    merged = [
        sorted(item for bits in shot for item in bits.items())
        for shot in zip(*by_node, strict=True)
    ]
    assert all([clbit for clbit, _ in shot] == list(range(len(shot))) for shot in merged)
    return [[value for _, value in shot] for shot in merged]
