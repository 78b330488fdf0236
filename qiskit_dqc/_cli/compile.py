"""`qiskit-dqc compile`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from qiskit_dqc._cli import options, outputs, status
from qiskit_dqc._cli.as_json import print_json, report_json, result_json
from qiskit_dqc._cli.idle import QubitSelection
from qiskit_dqc._cli.verify import add_limit_options, limits_of
from qiskit_dqc._compiler.rebuilding.term_order import METADATA_KEY, with_term_orders
from qiskit_dqc._compiler.result import PICTURE_KINDS, DistributionResult
from qiskit_dqc._files import Format, encode_distributed, read_input
from qiskit_dqc._files.formats import formats_for
from qiskit_dqc._support.disk import make_folder, write_atomically
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.wording import printable
from qiskit_dqc._verify import verify

SUMMARY = "distribute a circuit over a network, and print a summary"

# What `verify` allows for rounding, on top of the error that the user chose to spend.
_ROUNDING = 1e-5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", metavar="FILE", help=options.FILE_HELP)
    options.add_network_options(parser, several=False)
    planning = parser.add_argument_group("planning")
    planning.add_argument("--method", choices=options.METHODS, default="beam", help="default: beam")
    options.add_planning_options(planning)
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        type=outputs.output_name,
        metavar="OUT",
        help="write the circuit here, or for - to standard output",
    )
    group.add_argument(
        "--format",
        choices=[kind.value for kind in Format],
        help="of OUT (default: as its extension says)",
    )
    group.add_argument(
        "--split",
        metavar="DIR",
        help="write a program for each QPU into this folder",
    )
    group.add_argument("--plot", metavar="FILE", help="draw a picture, as .png, .svg or .pdf")
    group.add_argument("--plot-kind", choices=PICTURE_KINDS, help="default: timeline")
    group.add_argument("--json", action="store_true", help="print the summary as JSON")
    checking = parser.add_argument_group("verification")
    checking.add_argument(
        "--verify",
        action="store_true",
        help="prove or simulate the result, and exit with 1 for different or 3 for undecided",
    )
    add_limit_options(checking)


def run(arguments: argparse.Namespace) -> int:
    """Compile, verify, write and report, in that order."""
    output, plot = _checked_outputs(arguments)
    limits = limits_of(arguments)
    original = read_input(arguments.file)
    selection = QubitSelection(original.circuit, drop_idle=arguments.drop_idle_qubits)
    circuit = selection.circuit
    (network,) = options.networks_of(arguments, circuit, arguments.comm_qubits)
    folder = None
    if arguments.split is not None:
        others = [arguments.file, *(arguments.network or ()), arguments.output, arguments.plot]
        folder = outputs.checked_folder(arguments.split, network, others)
    result = selection.distributed(network, options.planning_options(arguments, arguments.method))
    report = None
    if arguments.verify:
        limits.setdefault("tolerance", min(_ROUNDING + result.approximation_error, 1))
        orders = result.circuit.metadata.get(METADATA_KEY, {}) if arguments.reorder_terms else {}
        report = verify(with_term_orders(circuit, orders), result.circuit, network, **limits)
    is_wrong = report is not None and report.verdict == "different"
    written = [] if is_wrong else _write(result, original.format, output, plot, folder, arguments)
    if arguments.json:
        print_json(
            {
                **result_json(result),
                **selection.as_json(),
                "verification": None if report is None else report_json(report),
                "files": [{"path": str(file.path), "format": file.format} for file in written],
            }
        )
    else:
        lines = [str(result), *selection.summary()]
        lines += [] if report is None else [f"Verdict: {report}"]
        lines += [f"Wrote {printable(str(file.path))} ({file.title})" for file in written]
        is_piped = arguments.output == outputs.STANDARD_OUTPUT
        print("\n".join(lines), file=sys.stderr if is_piped else sys.stdout)
    return status.OK if report is None else status.OF_VERDICT[report.verdict]


def _checked_outputs(arguments: argparse.Namespace) -> tuple[Path | None, Path | None]:
    """Find what is wrong with the outputs before the long work starts."""
    inputs = [arguments.file, *(arguments.network or ())]
    output = plot = None
    if arguments.format and arguments.output is None:
        raise DistributionError("--format is that of the output: add -o OUT, or -o - to print it.")
    if arguments.plot_kind and arguments.plot is None:
        raise DistributionError("--plot-kind is that of the picture: add --plot FILE.")
    if limits_of(arguments) and not arguments.verify:
        raise DistributionError("--tolerance and the limits are those of the check: add --verify.")
    if arguments.output == outputs.STANDARD_OUTPUT:
        if sys.stdout is None:
            raise DistributionError("Standard output is closed: give -o a file.")
        if arguments.json:
            raise DistributionError("--json and -o - both need standard output: give -o a file.")
        if arguments.format == Format.QPY.value and sys.stdout.isatty():
            raise DistributionError("QPY is binary: redirect standard output, or give -o a file.")
    elif arguments.output is not None:
        output = outputs.checked_output(arguments.output, inputs, arguments.split)
    if arguments.plot is not None:
        plot = outputs.checked_output(arguments.plot, [*inputs, arguments.output], arguments.split)
        outputs.picture_format(plot)
    return output, plot


def _write(
    result: DistributionResult,
    input_format: Format,
    output: Path | None,
    plot: Path | None,
    folder: Path | None,
    arguments: argparse.Namespace,
) -> list[outputs.OutputFile]:
    """Make every file's content first, so that a refusal leaves all of them as they were."""
    picture = arguments.plot_kind or "timeline"
    files = [] if plot is None else [outputs.picture_file(result, picture, plot)]
    programs = [] if folder is None else outputs.program_files(result, folder)
    if arguments.output is not None:
        formats = formats_for(Path(arguments.output), input_format)
        if arguments.format:
            formats = [Format(arguments.format)]
        content, kind = encode_distributed(result.circuit, result.network, formats)
        if output is None:
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()
        else:
            files.append(outputs.OutputFile(output, kind.value, kind.title, content))
    if folder is not None:
        make_folder(folder)
    files += programs
    for file in files:
        write_atomically(file.path, file.content)
    return files
