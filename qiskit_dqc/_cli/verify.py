"""`qiskit-dqc verify`."""

from __future__ import annotations

import argparse
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.annotations import has_zero_start
from qiskit_dqc._cli import options, status
from qiskit_dqc._cli.as_json import print_json, report_json
from qiskit_dqc._cli.idle import QubitSelection
from qiskit_dqc._files import read_distributed, read_input
from qiskit_dqc._files.read import STANDARD_INPUT
from qiskit_dqc._network import Network
from qiskit_dqc._support.checks import real_number
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._verify.entry import METHODS, verify

SUMMARY = "check a saved output against its original: exit 0 equivalent, 1 different, 3 undecided"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("original", metavar="ORIGINAL", help=options.FILE_HELP)
    parser.add_argument("distributed", metavar="DISTRIBUTED", help="what compile -o wrote")
    parser.add_argument(
        "--network", metavar="FILE", help="check against this network, not the one in DISTRIBUTED"
    )
    parser.add_argument(
        "--method", choices=METHODS, default="automatic", help="default: a proof, else simulation"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random inputs")
    parser.add_argument(
        "--preserve-distance",
        action=argparse.BooleanOptionalAction,
        help="take a new fault for a difference (default: as DISTRIBUTED was compiled, if it "
        "says, and else for a circuit with detectors)",
    )
    parser.add_argument(
        "--zero-start",
        action=argparse.BooleanOptionalAction,
        help="check only the input |0...0>, or all inputs (default: as DISTRIBUTED was compiled)",
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    add_limit_options(parser)


def add_limit_options(parser: argparse._ActionsContainer) -> None:
    """Add the limits of `verify`. Their defaults are those of the function."""
    parser.add_argument(
        "--tolerance", type=float, metavar="E", help="the distance at which states still agree"
    )
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="after which the verdict is undecided"
    )
    parser.add_argument(
        "--memory-limit-mb", type=float, metavar="MB", help="for the simulated states"
    )


def limits_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The limits that the user gave, as keyword arguments of `verify`."""
    return {
        name: real_number(value, f"--{name.replace('_', '-')}", 0)
        for name in ("tolerance", "time_limit", "memory_limit_mb")
        if (value := getattr(arguments, name)) is not None
    }


def run(arguments: argparse.Namespace) -> int:
    """Read both files, verify and report."""
    if arguments.original == arguments.distributed == STANDARD_INPUT:
        raise DistributionError("Only one of the two circuits can come from standard input.")
    original = read_input(arguments.original).circuit
    distributed, _, network = read_distributed(arguments.distributed)
    if distributed.layout is None:
        raise DistributionError(
            f"{arguments.distributed} carries no layouts. Name the original first, then a file "
            "that 'qiskit-dqc compile -o' wrote, with its 'qiskit-dqc:' comment intact."
        )
    if arguments.network is not None:
        network = Network.load(arguments.network)
    if network is None:
        raise DistributionError(f"{arguments.distributed} carries no network: add --network FILE.")
    selection, asked = _selection_for(original, distributed), arguments.zero_start
    report = verify(
        selection.circuit,
        distributed,
        network,
        method=arguments.method,
        seed=arguments.seed,
        preserve_distance=arguments.preserve_distance,
        zero_start=has_zero_start(distributed) if asked is None else asked,
        **limits_of(arguments),
    )
    if arguments.json:
        print_json({**report_json(report), **selection.as_json()})
    else:
        notes = [] if selection.circuit is original else selection.summary()
        print("\n".join([str(report), *notes]))
    return status.OF_VERDICT[report.verdict]


def _selection_for(original: QuantumCircuit, distributed: QuantumCircuit) -> QubitSelection:
    """Drop the idle qubits if the output has only as many logical qubits as are active."""
    active = QubitSelection(original, drop_idle=True)
    if active.circuit.num_qubits == len(distributed.layout.final_index_layout()):
        return active
    return QubitSelection(original, drop_idle=False)
