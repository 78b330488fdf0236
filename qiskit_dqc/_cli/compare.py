"""`qiskit-dqc compare`."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from qiskit_dqc._cli import options, status
from qiskit_dqc._cli.as_json import print_json
from qiskit_dqc._cli.idle import QubitSelection
from qiskit_dqc._estimates.estimates import estimate
from qiskit_dqc._estimates.run_model import RunModel
from qiskit_dqc._files import read_input
from qiskit_dqc._network import Network
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.wording import as_time, counted, printable

SUMMARY = "tabulate the pairs, duration and fidelity of each method, on one network or several"

_WITHOUT_GATES = "*"


class _Cell(NamedTuple):
    """One method on one network. The fields are keys of the JSON output."""

    network: str
    qpus: int
    method: str
    epr_pairs: int | None = None
    cost: float | None = None
    refusal: str | None = None
    comm_qubits: int | None = None
    rounds: int | None = None
    duration: float | None = None
    link_duration: float | None = None
    fidelity: float | None = None
    link_fidelity: float | None = None

    def pairs_text(self) -> str:
        is_weighted = self.cost != self.epr_pairs
        return f"{self.epr_pairs} (cost {self.cost:.4g})" if is_weighted else str(self.epr_pairs)

    def duration_text(self) -> str:
        if self.duration is not None:
            return as_time(self.duration)
        if self.link_duration:
            return as_time(self.link_duration) + _WITHOUT_GATES
        return counted(self.rounds or 0, "round")

    def fidelity_text(self) -> str:
        if self.fidelity is not None:
            return f"{self.fidelity:.4g}"
        return (
            "unknown" if self.link_fidelity is None else f"{self.link_fidelity:.4g}{_WITHOUT_GATES}"
        )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    # The values of --comm-qubits may end with the file, so `run` checks that there is one.
    parser.add_argument("file", metavar="FILE", help=options.FILE_HELP).required = False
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
    file, comm_counts = _file_and_comm_counts(arguments)
    selection = QubitSelection(read_input(file).circuit, drop_idle=arguments.drop_idle_qubits)
    networks = list(_titled_networks(arguments, selection, comm_counts))
    rows = [
        [_cell(selection, network, title, method, arguments) for method in arguments.methods]
        for title, network in networks
    ]
    cells = [cell for row in rows for cell in row]
    if all(cell.refusal for cell in cells):
        raise DistributionError(str(cells[0].refusal))
    if arguments.json:
        print_json({"results": [cell._asdict() for cell in cells], **selection.as_json()})
        return status.OK
    links = [link for _, network in networks for link in network.links]
    asks_for_time = len(comm_counts) > 1 or arguments.objective == "time"
    tables: dict[str, Callable[[_Cell], str]] = {"EPR pairs": _Cell.pairs_text}
    if asks_for_time or any(link.rate for link in links) or any(c.duration for c in cells):
        tables["Duration"] = _Cell.duration_text
    if any(link.fidelity for link in links) or any(cell.fidelity for cell in cells):
        tables["Fidelity"] = _Cell.fidelity_text
    print("\n".join([*_tables(rows, tables), *_refusals(rows), *selection.summary()]))
    return status.OK


def _file_and_comm_counts(arguments: argparse.Namespace) -> tuple[str, list[int]]:
    file, texts = arguments.file, arguments.comm_qubits or []
    if file is None and len(texts) > 1 and (not texts[-1].isdigit() or Path(texts[-1]).exists()):
        *texts, file = texts
    if file is None:
        raise DistributionError("FILE is missing: name the circuit file.")
    try:
        return file, [int(text) for text in texts]
    except ValueError:
        raise DistributionError(
            f"--comm-qubits takes whole numbers, not {' '.join(texts)}."
        ) from None


def _titled_networks(
    arguments: argparse.Namespace, selection: QubitSelection, comm_counts: list[int]
) -> Iterator[tuple[str, Network]]:
    if not arguments.network:
        counts = comm_counts or [options.DEFAULT_COMM_QUBITS]
        by_count = [options.networks_of(arguments, selection.circuit, comm) for comm in counts]
        for networks in zip(*by_count, strict=True):
            yield from ((_title(network), network) for network in networks)
        return
    loaded = options.networks_of(arguments, selection.circuit, None)
    for path, network in zip(arguments.network, loaded, strict=True):
        if not comm_counts:
            yield path, network
        for comm in comm_counts:
            yield f"{path} with {comm}", options.with_comm_qubits(network, comm, path)


def _title(network: Network) -> str:
    qpu = network.qpus[0]
    return f"{counted(len(network.qpus), 'QPU')} of {qpu.data_qubits} + {qpu.comm_qubits}"


def _cell(
    selection: QubitSelection,
    network: Network,
    title: str,
    method: str,
    arguments: argparse.Namespace,
) -> _Cell:
    comm_counts = {qpu.comm_qubits for qpu in network.qpus}
    comm = comm_counts.pop() if len(comm_counts) == 1 else None
    cell = _Cell(title, len(network.qpus), method, comm_qubits=comm)
    try:
        result = selection.distributed(network, options.planning_options(arguments, method))
    except DistributionError as error:
        return cell._replace(refusal=str(error))
    found = estimate(result.circuit, network, peaks=())
    return cell._replace(
        epr_pairs=result.epr_pairs,
        cost=result.cost,
        rounds=RunModel(result.circuit, network).rounds(),
        duration=found.duration,
        link_duration=found.link_duration,
        fidelity=found.fidelity,
        link_fidelity=found.link_fidelity,
    )


def _tables(rows: list[list[_Cell]], tables: dict[str, Callable[[_Cell], str]]) -> Iterator[str]:
    """One below the other, with their columns aligned."""
    texts = []
    for heading, text_of in tables.items():
        texts.append([heading, *(cell.method for cell in rows[0])])
        texts += [
            [printable(row[0].network), *("-" if c.refusal else text_of(c) for c in row)]
            for row in rows
        ]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for number, (first, *rest) in enumerate(texts):
        if number and not number % (len(rows) + 1):
            yield ""
        yield "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
    if any(text.endswith(_WITHOUT_GATES) for _, *rest in texts for text in rest):
        yield f"{_WITHOUT_GATES} Without the gates, which lack figures."


def _refusals(rows: list[list[_Cell]]) -> Iterator[str]:
    for row in rows:
        for refusal in dict.fromkeys(cell.refusal for cell in row if cell.refusal):
            methods = ", ".join(cell.method for cell in row if cell.refusal == refusal)
            yield f"{printable(row[0].network)}, {methods}: {refusal}"
