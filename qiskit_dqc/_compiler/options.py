"""What a user asks of a plan, whichever planner makes it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._network import Network
from qiskit_dqc._plan.model import Homes
from qiskit_dqc._support.checks import flag, is_listing, real_number, whole_number
from qiskit_dqc._support.errors import DistributionError


@dataclass(frozen=True)
class Request:
    initial_layout: tuple[int, ...] | None = None
    restore_layout: bool = False
    measure_early: bool = False
    max_error: float = 0.0

    @classmethod
    def checked(
        cls,
        initial_layout: Iterable[int] | None,
        restore_layout: bool,
        measure_early: bool,
        max_error: float | None,
    ) -> Request:
        if initial_layout is not None:
            if not is_listing(initial_layout) or isinstance(initial_layout, Mapping | Set):
                raise DistributionError(
                    "initial_layout must list the physical data qubit of each logical qubit, "
                    f"not be {initial_layout!r}."
                )
            initial_layout = tuple(
                whole_number(slot, "Each entry of initial_layout", 0) for slot in initial_layout
            )
        budget = 0.0 if max_error is None else real_number(max_error, "max_error", 0)
        restore, early = (
            flag(restore_layout, "restore_layout"),
            flag(measure_early, "measure_early"),
        )
        return cls(initial_layout, restore, early, budget)

    def over(self, other: Request) -> Request:
        """This request, with `other` filling in what it leaves unset."""
        return Request(
            other.initial_layout if self.initial_layout is None else self.initial_layout,
            self.restore_layout or other.restore_layout,
            self.measure_early or other.measure_early,
            self.max_error or other.max_error,
        )

    def within(self, qubits: Sequence[int]) -> Request:
        """This request for a subnetwork, which has these qubits of the network."""
        if self.initial_layout is None:
            return self
        number = {qubit: new for new, qubit in enumerate(qubits)}
        return replace(self, initial_layout=tuple(number[qubit] for qubit in self.initial_layout))

    def start(self, network: Network) -> Homes | None:
        """The QPUs of the initial layout."""
        layout = self.initial_layout
        return None if layout is None else tuple(network._owners[slot] for slot in layout)

    def check_layout(self, circuit: QuantumCircuit, network: Network) -> None:
        """Refuse an initial layout that does not suit the circuit and the network."""
        layout = self.initial_layout
        if layout is None:
            return
        if len(layout) != circuit.num_qubits:
            raise DistributionError(
                f"initial_layout lists {len(layout)} qubits, "
                f"but the circuit has {circuit.num_qubits}."
            )
        seen = set()
        for slot in layout:
            if slot >= network.num_qubits:
                raise DistributionError(
                    f"initial_layout names qubit {slot}, but the network's qubits end at "
                    f"{network.num_qubits - 1}."
                )
            qpu = network._owners[slot]
            if slot in network._comm_range(qpu):
                raise DistributionError(
                    f"initial_layout names qubit {slot}, a communication qubit of "
                    f"{network._qpu_title(qpu)}. Logical qubits start on data qubits."
                )
            if slot in seen:
                raise DistributionError(f"initial_layout names qubit {slot} twice.")
            seen.add(slot)
