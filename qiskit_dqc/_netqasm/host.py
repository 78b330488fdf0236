"""Run a program's steps. The host keeps the clbits, and decides every branch and loop."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

from qiskit_dqc._netqasm import sdk, steps
from qiskit_dqc._netqasm.node import Node
from qiskit_dqc._netqasm.requirements import check_connection, check_epr_sockets, check_sockets
from qiskit_dqc._netqasm.steps import Jump, Step, Translation
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._verify.classical import ClassicalMemory, Selector
from qiskit_dqc._verify.report import Undecided


def run(
    program: Translation,
    connection: sdk.Connection,
    epr_sockets: Mapping[int, sdk.EPRSocket],
    sockets: Mapping[int, sdk.Socket],
) -> dict[int, int]:
    check_connection(connection, program)
    check_epr_sockets(epr_sockets, connection, program)
    check_sockets(sockets, program)
    node = Node(program.qpu, connection, epr_sockets)
    host = _Host(program, node, sockets)
    try:
        host.run(program.steps)
    except Undecided as error:
        raise DistributionError(f"The program of QPU {program.qpu} stopped. {error}") from None
    node.free_all()
    node.flush()
    bits = host.memory_with(program.results.values()).bits
    return {user_clbit: bits[clbit] for user_clbit, clbit in sorted(program.results.items())}


class _Host:
    def __init__(self, program: Translation, node: Node, sockets: Mapping[int, sdk.Socket]) -> None:
        self._qpu, self._node, self._sockets = program.qpu, node, sockets
        self._memory = ClassicalMemory([0] * program.num_clbits)
        self._unread: dict[int, sdk.Future] = {}

    def memory_with(self, clbits: Iterable[int]) -> ClassicalMemory:
        """A flush is a round trip to the node, so it waits until an outcome is needed."""
        if not self._unread.keys().isdisjoint(clbits):
            self._node.flush()
            for clbit, outcome in self._unread.items():
                if outcome.value is None:
                    raise DistributionError(
                        f"The connection of QPU {self._qpu} gave no outcome for 'measure'. Use "
                        "one that runs its subroutines and returns their arrays."
                    )
                self._memory.bits[clbit] = outcome.value
            self._unread.clear()
        return self._memory

    def run(self, block: Sequence[Step]) -> Jump | None:
        """The jump that ended the block early, if any."""
        for step in block:
            if (jump := self._step(step)) is not None:
                return jump
        return None

    def _step(self, step: Step) -> Jump | None:
        match step:
            case steps.Gate():
                self._node.apply(step)
            case steps.Measure(qubit, clbit):
                self._unread[clbit] = self._node.measure(qubit)
            case steps.Reset(qubit):
                self._node.reset(qubit)
            case steps.EPRHalf(peer, qubit):
                self._node.take_epr_half(peer, qubit)
            case steps.Send(peer, clbit):
                self._sockets[peer].send(str(self.memory_with([clbit]).bits[clbit]))
            case steps.Receive(peer, clbit):
                self._unread.pop(clbit, None)
                self._memory.bits[clbit] = self._bit_from(peer)
            case steps.Assign(store):
                memory = self.memory_with(store.clbits)
                store.write(memory, store.read(memory))
            case steps.Branch(selector, bodies):
                return self.run(bodies[self._pick(selector)])
            case steps.While(selector, body):
                while self._pick(selector) == 0:
                    if self.run(body) is Jump.BREAK:
                        break
            case steps.For(values, counter, bodies):
                for value, body in zip(values, cycle(bodies)):
                    if counter is not None:
                        self._memory.variables[counter] = value
                    if self.run(body) is Jump.BREAK:
                        break
            case Jump():
                return step
        return None

    def _pick(self, selector: Selector) -> int:
        return selector.pick(self.memory_with(selector.clbits))

    def _bit_from(self, peer: int) -> int:
        # SimulaQron's socket is a stream, in which messages that wait run together.
        message = self._sockets[peer].recv(maxsize=1)
        if message not in ("0", "1"):
            cause = f"got {message!r}" if message else "the socket was closed"
            raise DistributionError(
                f"QPU {self._qpu} waited for a bit from QPU {peer}, but {cause}. Check that the "
                "peer runs its program of the same result, and sends nothing else meanwhile."
            )
        return int(message)
