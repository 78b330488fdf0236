"""A network as a Qiskit backend."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.circuit import Gate, Parameter, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2, JobV1, Options

from qiskit_dqc._checks import whole_number
from qiskit_dqc._errors import DistributionError
from qiskit_dqc._network import Network
from qiskit_dqc._network.network import checked_network
from qiskit_dqc._simulation.job import DistributedJob, UserBits
from qiskit_dqc._transpiler.target import DEFAULT_BASIS, NetworkTarget, network_target
from qiskit_dqc._transpiler.translation import HOW_TO_DISTRIBUTE, to_native_gates

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

_Binds = Sequence[Mapping[Parameter, Sequence[float]]]


class DistributedBackend(BackendV2):
    """A network of QPUs, simulated on Aer.

    Pairs are Werner states of their link's fidelity, and gates and measurements fail as often as
    their QPU's calibration says. Transpile for it with `layout_method="dqc"`.

    Args:
        network: The QPUs and their links.
        noise_model: An Aer noise model on the network's qubits, which adds to that noise. As on
            Aer, its `basis_gates` become those of every QPU that names none.
        options: Defaults for `run`: `shots`, `memory`, `seed_simulator` and Aer's `method`.
    """

    def __init__(
        self, network: Network, *, noise_model: NoiseModel | None = None, **options: Any
    ) -> None:
        super().__init__(
            name="distributed_simulator",
            description="A network of QPUs, simulated on Aer",
            backend_version="1",
            noise_model=_checked_noise_model(noise_model),
            **options,
        )
        self._target = network_target(checked_network(network), default_basis=_basis(noise_model))

    @property
    def network(self) -> Network:
        """The network that is simulated."""
        return self._target.network

    @property
    def target(self) -> NetworkTarget:
        """Each QPU's instructions on its own qubits, and `epr` on each link."""
        return self._target

    @property
    def operation_names(self) -> list[str]:
        """The target's names, less the wide gates that Qiskit refuses beside a coupling map."""
        widths = {name: self._target.operation_from_name(name).num_qubits for name in self._target}
        return [name for name, width in widths.items() if not isinstance(width, int) or width < 3]

    @property
    def max_circuits(self) -> None:
        """There is no limit."""
        return None

    @classmethod
    def _default_options(cls) -> Options:
        return Options(
            shots=1024, memory=False, seed_simulator=None, method="automatic", noise_model=None
        )

    def get_translation_stage_plugin(self) -> str:
        """The stage that keeps translation within each QPU, and notices a missing layout_method."""
        return "dqc"

    def get_scheduling_stage_plugin(self) -> str:
        """The stage that finishes what the layout stage began."""
        return "dqc"

    def run(
        self,
        run_input: QuantumCircuit | Iterable[QuantumCircuit],
        parameter_binds: _Binds | None = None,
        **options: Any,
    ) -> JobV1:
        """Simulate distributed circuits. The counts cover the user's registers only.

        Gates that their QPU lacks are translated first, so the circuit of `distribute` runs as it
        is. `parameter_binds` and `options` are those of `AerSimulator.run`.
        """
        from qiskit_aer import AerSimulator

        from qiskit_dqc._simulation.aer_circuit import AerCircuit
        from qiskit_dqc._simulation.noise import with_readout_errors

        circuits = _bound(self._checked(run_input), parameter_binds)
        options = {**self.options, **{k: v for k, v in options.items() if v is not None}}
        options["shots"] = whole_number(options["shots"], "shots", 1)
        model = with_readout_errors(_checked_noise_model(options["noise_model"]), self.network)
        runnable = [AerCircuit(to_native_gates(c, self._target), self._target) for c in circuits]
        seeds = _spread_seeds(options["seed_simulator"], len(circuits))

        parts = []
        for circuit, aer, seed in zip(circuits, runnable, seeds, strict=True):
            settings = {**options, "noise_model": model, "seed_simulator": seed}
            if settings["method"] == "automatic":
                settings["method"] = aer.method
            if aer.has_store:
                settings["shot_branching_enable"] = False  # The two together crash Aer.
            job = AerSimulator().run(aer.circuit, **settings)
            parts.append((job, UserBits.of(circuit, aer.has_pairs)))
        return DistributedJob(self, parts)

    def _checked(self, run_input: object) -> list[QuantumCircuit]:
        is_many = isinstance(run_input, Iterable) and not isinstance(run_input, QuantumCircuit)
        circuits = list(run_input) if is_many else [run_input]  # type: ignore[call-overload]
        for circuit in circuits:
            if not isinstance(circuit, QuantumCircuit):
                raise DistributionError(
                    f"run takes circuits, not {type(circuit).__name__}: "
                    "of a result of distribute, pass its .circuit."
                )
            if circuit.num_qubits > self.num_qubits:
                raise DistributionError(
                    f"The circuit {circuit.name!r} has {circuit.num_qubits} qubits, but the "
                    f"network has {self.num_qubits}: {HOW_TO_DISTRIBUTE}"
                )
        return circuits


def _checked_noise_model(model: NoiseModel | None) -> NoiseModel | None:
    if model is not None:
        from qiskit_aer.noise import NoiseModel

        if not isinstance(model, NoiseModel):
            raise DistributionError(f"noise_model must be an Aer NoiseModel, not {model!r}.")
    return model


def _basis(model: NoiseModel | None) -> Sequence[str]:
    if model is None:
        return DEFAULT_BASIS
    library = get_standard_gate_name_mapping()
    return [name for name in model.basis_gates if isinstance(library.get(name), Gate)]


def _bound(circuits: list[QuantumCircuit], binds: _Binds | None) -> list[QuantumCircuit]:
    """Bind here, because Aer does not reach parameters inside control flow."""
    if binds is not None:
        if len(binds) != len(circuits):
            raise DistributionError(
                f"parameter_binds has {len(binds)} entries for {len(circuits)} circuits: "
                "give one for each."
            )
        circuits = [
            circuit.assign_parameters(dict(zip(table, values, strict=True)))
            for circuit, table in zip(circuits, binds, strict=True)
            for values in (zip(*table.values(), strict=True) if table else [()])
        ]
    for circuit in circuits:
        # Older versions of Qiskit count a loop's counter among the circuit's parameters.
        if circuit.num_parameters and (unbound := {*circuit.parameters} - _counters(circuit)):
            raise DistributionError(
                f"The circuit {circuit.name!r} has {len(unbound)} unbound parameters, such as "
                f"{min(map(str, unbound))}: bind them with assign_parameters."
            )
    return circuits


def _counters(circuit: QuantumCircuit) -> set[Parameter]:
    flows = [item.operation for item in circuit.data if item.is_control_flow()]
    own = {flow.params[1] for flow in flows if flow.name == "for_loop"}
    return own.union(*(_counters(body) for flow in flows for body in flow.blocks))


def _spread_seeds(seed: int | None, count: int) -> list[int]:
    """Aer seeds shot k with seed + k, so that runs with nearby seeds would share their shots."""
    entropy = None if seed is None else whole_number(seed, "seed_simulator", 0)
    return np.random.SeedSequence(entropy).generate_state(count).tolist()
