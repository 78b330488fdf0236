"""`qiskit-dqc compare`."""

from __future__ import annotations

import argparse
from typing import NamedTuple

from qiskit_dqc._cli import options, status
from qiskit_dqc._cli.as_json import print_json
from qiskit_dqc._cli.idle import QubitSelection
from qiskit_dqc._files import read_circuit
from qiskit_dqc._network import Network
from qiskit_dqc._support.errors import DistributionError

SUMMARY = "tabulate the pairs that each method takes, on one network or several"


class _Cell(NamedTuple):
    """One method on one network. The fields are keys of the JSON output."""

    network: str
    qpus: int
    method: str
    epr_pairs: int | None = None
    cost: float | None = None
    refusal: str | None = None

    def __str__(self) -> str:
        if self.refusal is not None:
            return "-"
        is_weighted = self.cost != self.epr_pairs
        return f"{self.epr_pairs} (cost {self.cost:.4g})" if is_weighted else str(self.epr_pairs)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", metavar="FILE", help=options.FILE_HELP)
    parser.add_argument("--json", action="store_true", help="print the table as JSON")
    options.add_network_options(parser, several=True)
    planning = parser.add_argument_group("planning")
    planning.add_argument(
        "--methods",
        nargs="+",
        choices=options.METHODS,
        default=options.METHODS,
        help="default: all",
    )
    options.add_planning_options(planning)


def run(arguments: argparse.Namespace) -> int:
    """Distribute the circuit with each method on each network. A refusal empties one cell."""
    circuit = read_circuit(arguments.file).circuit
    selection = QubitSelection(circuit, drop_idle=arguments.drop_idle_qubits)
    networks = options.networks_of(arguments, selection.circuit)
    titles = arguments.network or [_title(network) for network in networks]
    rows = [
        [_cell(selection, network, title, method, arguments) for method in arguments.methods]
        for network, title in zip(networks, titles, strict=True)
    ]
    cells = [cell for row in rows for cell in row]
    if all(cell.refusal for cell in cells):
        raise DistributionError(str(cells[0].refusal))
    if arguments.json:
        print_json({"results": [cell._asdict() for cell in cells], **selection.as_json()})
    else:
        print("\n".join([_table(rows), *selection.summary()]))
    return status.OK


def _title(network: Network) -> str:
    count, qpu = len(network.qpus), network.qpus[0]
    return f"{count} QPU{'s' * (count > 1)} of {qpu.data_qubits} + {qpu.comm_qubits}"


def _cell(
    selection: QubitSelection,
    network: Network,
    title: str,
    method: str,
    arguments: argparse.Namespace,
) -> _Cell:
    cell = _Cell(title, len(network.qpus), method)
    try:
        result = selection.distributed(network, options.planning_options(arguments, method))
    except DistributionError as error:
        return cell._replace(refusal=str(error))
    return cell._replace(epr_pairs=result.epr_pairs, cost=result.cost)


def _table(rows: list[list[_Cell]]) -> str:
    texts = [["EPR pairs", *(cell.method for cell in rows[0])]]
    texts += [[row[0].network, *map(str, row)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    lines = [
        "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
        for first, *rest in texts
    ]
    for row in rows:
        for refusal in dict.fromkeys(cell.refusal for cell in row if cell.refusal):
            methods = ", ".join(cell.method for cell in row if cell.refusal == refusal)
            lines.append(f"{row[0].network}, {methods}: {refusal}")
    return "\n".join(lines)
