"""`qiskit-dqc compile`, and the files that it writes."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qiskit_dqc._circuits.annotations import has_zero_start
from qiskit_dqc._cli import options, status
from qiskit_dqc._cli.as_json import print_json, report_json, result_json
from qiskit_dqc._cli.idle import QubitSelection
from qiskit_dqc._cli.verify import add_limit_options, limits_of
from qiskit_dqc._compiler.programs import program_files_of
from qiskit_dqc._compiler.result import PICTURE_KINDS, DistributionResult
from qiskit_dqc._compiler.term_order import METADATA_KEY, with_term_orders
from qiskit_dqc._files import Format, encode_distributed, read_input
from qiskit_dqc._files.formats import PICTURE_FORMATS, extension_of, formats_for
from qiskit_dqc._files.manifest import MANIFEST, file_names
from qiskit_dqc._network import Network
from qiskit_dqc._support.disk import check_writable, checked_path, make_folder, write_atomically
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.wording import printable
from qiskit_dqc._verify import verify

STANDARD_OUTPUT = "-"

SUMMARY = "distribute a circuit over a network, and print a summary"

# What `verify` allows for rounding, on top of the error that the user chose to spend.
_ROUNDING = 1e-5


class OutputFile(NamedTuple):
    """A file to write. `format` is for the JSON output, and `title` for the summary."""

    path: Path
    format: str
    title: str
    content: bytes


def output_name(name: str) -> str:
    """Take /dev/stdout for "-", since replacing the file behind it could lose a log."""
    return STANDARD_OUTPUT if name in ("/dev/stdout", "/dev/fd/1") else name


def checked_output(name: str, others: Sequence[str | None], split: str | None = None) -> Path:
    """The path, if it can be written and is none of the other files on the command line.

    It may lie in the folder `split`, which need not exist yet.
    """
    path = checked_path(name)
    is_in_split = split and os.path.realpath(checked_path(split)) == os.path.realpath(path.parent)
    if not is_in_split or path.parent.exists():
        check_writable(path)
    for other in filter(None, others):
        if os.path.realpath(checked_path(other)) == os.path.realpath(path):
            raise DistributionError(f"Writing {name} would replace {other}: choose another name.")
    return path


def checked_folder(name: str, network: Network, others: Sequence[str | None]) -> Path:
    """The folder for the programs, if it can be made or their files can be written in it."""
    folder = checked_path(name)
    if not os.path.lexists(folder):
        checked_output(name, others)
    elif not folder.is_dir():
        raise DistributionError(f"--split needs a folder, but {name} is a file: name another.")
    for file in file_names(network):
        checked_output(str(folder / file), others, name)
    return folder


def program_files(result: DistributionResult, folder: Path) -> list[OutputFile]:
    """The program of each QPU, and last the manifest, which so lists only files that exist."""
    contents = program_files_of(result.circuit, result.network)
    program = Format.QASM3.value, Format.QASM3.title
    return [
        OutputFile(folder / name, *(("json", "manifest") if name == MANIFEST else program), content)
        for name, content in contents.items()
    ]


def picture_format(path: Path) -> str:
    """The format that the extension names. Without Matplotlib, this refuses."""
    kind = extension_of(path)
    if kind not in PICTURE_FORMATS:
        raise DistributionError(
            f"--plot {path} names no picture format: end it in one of "
            f"{', '.join(f'.{known}' for known in PICTURE_FORMATS)}."
        )
    import qiskit_dqc._drawing  # noqa: F401

    return kind


def picture_file(result: DistributionResult, picture: str, path: Path) -> OutputFile:
    """A picture of the result, drawn without a screen."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    kind = picture_format(path)
    figure, content = result.draw(picture), io.BytesIO()
    figure.savefig(content, format=kind, dpi=150)
    pyplot.close(figure)
    return OutputFile(path, kind, picture, content.getvalue())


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
        type=output_name,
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
    if arguments.analyzers is not None:
        network = options.with_analyzers(network, arguments.analyzers, arguments.network[0])
    folder = None
    if arguments.split is not None:
        others = [arguments.file, *(arguments.network or ()), arguments.output, arguments.plot]
        folder = checked_folder(arguments.split, network, others)
    result = selection.distributed(network, options.planning_options(arguments, arguments.method))
    report = None
    if arguments.verify:
        limits.setdefault("tolerance", min(_ROUNDING + result.approximation_error, 1))
        orders = result.circuit.metadata.get(METADATA_KEY, {}) if arguments.reorder_terms else {}
        reordered, from_zero = with_term_orders(circuit, orders), has_zero_start(result.circuit)
        report = verify(reordered, result.circuit, network, zero_start=from_zero, **limits)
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
        is_piped = arguments.output == STANDARD_OUTPUT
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
    if arguments.output == STANDARD_OUTPUT:
        if sys.stdout is None:
            raise DistributionError("Standard output is closed: give -o a file.")
        if arguments.json:
            raise DistributionError("--json and -o - both need standard output: give -o a file.")
        if arguments.format == Format.QPY.value and sys.stdout.isatty():
            raise DistributionError("QPY is binary: redirect standard output, or give -o a file.")
    elif arguments.output is not None:
        output = checked_output(arguments.output, inputs, arguments.split)
    if arguments.plot is not None:
        plot = checked_output(arguments.plot, [*inputs, arguments.output], arguments.split)
        picture_format(plot)
    return output, plot


def _write(
    result: DistributionResult,
    input_format: Format,
    output: Path | None,
    plot: Path | None,
    folder: Path | None,
    arguments: argparse.Namespace,
) -> list[OutputFile]:
    """Make every file's content first, so that a refusal leaves all of them as they were."""
    picture = arguments.plot_kind or "timeline"
    files = [] if plot is None else [picture_file(result, picture, plot)]
    programs = [] if folder is None else program_files(result, folder)
    if arguments.output is not None:
        formats = formats_for(Path(arguments.output), input_format)
        if arguments.format:
            formats = [Format(arguments.format)]
        content, kind = encode_distributed(
            result.circuit, result.network, formats, stim_text=result._stim_text
        )
        if output is None:
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()
        else:
            files.append(OutputFile(output, kind.value, kind.title, content))
    if folder is not None:
        make_folder(folder)
    files += programs
    for file in files:
        write_atomically(file.path, file.content)
    return files
