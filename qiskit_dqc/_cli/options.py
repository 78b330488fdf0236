"""The options that `compile` and `compare` share."""

from __future__ import annotations

import argparse
import math
import re
from dataclasses import fields, replace
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._compiler.options import OBJECTIVES, Options
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._planners.methods import PLANNERS
from qiskit_dqc._support.checks import whole_number
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.limits import MAX_QPUS

METHODS = tuple(PLANNERS)
DEFAULT_COMM_QUBITS = 2
FILE_HELP = "OpenQASM 2, OpenQASM 3, QPY or Stim, or - for standard input"


def add_network_options(parser: argparse.ArgumentParser, *, several: bool) -> None:
    """Add the options that describe one network, or with `several` a list of them."""
    group = parser.add_argument_group("network")
    either = group.add_mutually_exclusive_group(required=True)
    count = "+" if several else 1
    either.add_argument(
        "--qpus", type=int, nargs=count, metavar="M", help="M equal QPUs, linked all to all"
    )
    either.add_argument("--network", nargs=count, metavar="FILE", help="a network file")
    group.add_argument(
        "--data-qubits",
        type=int,
        metavar="N",
        help="per QPU (default: an even share of the circuit's qubits, plus 1)",
    )
    group.add_argument(
        "--comm-qubits",
        type=str if several else int,
        nargs="+" if several else None,
        metavar="N",
        help=f"per QPU (default: {DEFAULT_COMM_QUBITS})",
    )
    group.add_argument(
        "--analyzers",
        type=str if several else int,
        nargs="+" if several else None,
        metavar="N",
        help="per switch that has any (default: as in the network file)",
    )


def networks_of(
    arguments: argparse.Namespace, circuit: QuantumCircuit, comm: int | None
) -> list[Network]:
    """The networks that the options describe, with `comm` as the value of --comm-qubits."""
    data = arguments.data_qubits
    if arguments.network:
        if (data, comm) != (None, None):
            raise DistributionError(
                "--data-qubits and --comm-qubits go with --qpus: with --network, edit its file."
            )
        return [Network.load(path) for path in arguments.network]
    if arguments.analyzers is not None:
        raise DistributionError(
            "--analyzers needs switches, which --qpus does not make: use --network."
        )
    counts = [whole_number(count, "--qpus", 1, MAX_QPUS) for count in arguments.qpus]
    data = None if data is None else whole_number(data, "--data-qubits", 1)
    comm = DEFAULT_COMM_QUBITS if comm is None else comm
    whole_number(comm, "--comm-qubits", int(max(counts) > 1))
    return [
        Network.all_to_all(count, data or math.ceil(circuit.num_qubits / count) + 1, comm)
        for count in counts
    ]


def with_comm_qubits(network: Network, comm: int, path: str) -> Network:
    """The network of a file, with so many communication qubits on each QPU."""
    whole_number(comm, "--comm-qubits", int(bool(network.links)))
    figures = {"ports": any(link.ports for link in network.links)}
    for name in "coupling_map", "calibration", "t1", "t2":
        values = [getattr(qpu, name) for qpu in network.qpus]
        if name == "calibration":
            # An entry for all qubits holds for any number of them.
            values = [entry.qubits for entries in values for entry in entries]
        figures[name] = any(value and isinstance(value, tuple) for value in values)
    if by_qubit := [name for name, is_given in figures.items() if is_given]:
        raise DistributionError(
            f"--comm-qubits cannot change {path}, which gives {by_qubit[0]} by qubit: "
            "write a file for each number, and give --network all of them."
        )
    return replace(network, qpus=tuple(replace(qpu, comm_qubits=comm) for qpu in network.qpus))


def with_analyzers(network: Network, analyzers: int, path: str) -> Network:
    """The network of a file, with so many analyzers on each switch that has any."""
    whole_number(analyzers, "--analyzers", 1)
    if (fabric := topology_of(network).fabric) is None:
        raise DistributionError(
            f"--analyzers cannot change {path}, which has no switches: leave the flag out."
        )
    switches = [
        replace(switch, analyzers=analyzers) if switch.analyzers else switch
        for switch in fabric.switches
    ]
    return Network.switched(network.qpus, switches, fabric.fibers, **fabric.options)


def add_planning_options(group: argparse._ArgumentGroup) -> None:
    """Add the options of planning, except `method`. Their defaults are those of `distribute`."""
    group.add_argument(
        "--optimization-level",
        type=int,
        choices=range(4),
        help="a higher level searches longer for fewer pairs (default: 2)",
    )
    group.add_argument(
        "--objective",
        choices=OBJECTIVES,
        default="pairs",
        help="the fewest pairs, the least time or the best fidelity (default: pairs)",
    )
    group.add_argument("--seed", type=int, metavar="N", help="of the search (default: 0)")
    group.add_argument(
        "--initial-layout",
        type=_qubit_list,
        metavar="Q,Q,...",
        help="the physical data qubit that each logical qubit starts on",
    )
    group.add_argument(
        "--drop-idle-qubits",
        action="store_true",
        help="leave out qubits with no gate, measurement or reset; the rest keep their order, "
        "and are the logical qubits 0, 1, ...",
    )
    group.add_argument(
        "--restore-layout", action="store_true", help="end every qubit where it started"
    )
    group.add_argument(
        "--measure-early",
        action="store_true",
        help="measure as early as possible, so that classical control replaces pairs",
    )
    group.add_argument(
        "--max-error",
        type=float,
        metavar="E",
        help="drop the smallest non-local rotations, within this total operator-norm error",
    )
    group.add_argument(
        "--resynthesize",
        action=argparse.BooleanOptionalAction,
        help="rebuild Pauli rotations and Clifford gates whenever that saves pairs, or never "
        "(default: from level 2, for at most ten more local gates per saved pair)",
    )
    group.add_argument(
        "--reorder-terms",
        action="store_true",
        help="run the terms of a PauliEvolutionGate in any order, which changes the Trotter error",
    )
    group.add_argument(
        "--preserve-distance",
        action=argparse.BooleanOptionalAction,
        help="let no fault do more harm than one in the input could, so that a code keeps its "
        "distance (default: for a circuit with detectors)",
    )
    group.add_argument(
        "--zero-start",
        action="store_true",
        help="the circuit starts in |0...0>, and the output need be right only for that input",
    )
    group.add_argument(
        "--verbose",
        action="store_true",
        help="print each attempt of the compiler to standard error, with its seconds and its fate",
    )


def planning_options(arguments: argparse.Namespace, method: str) -> dict[str, Any]:
    """The keyword arguments of `distribute`."""
    given = vars(arguments) | {"method": method}
    return {field.name: given[field.name] for field in fields(Options) if field.name in given}


def _qubit_list(text: str) -> list[int]:
    try:
        return [int(qubit) for qubit in re.split(r"[,\s]+", text.strip("[], "))]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0,1,5,6") from None
