"""The files that `compile` writes: where, and in which format."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qiskit_dqc._compiler.programs import program_files_of
from qiskit_dqc._compiler.result import DistributionResult
from qiskit_dqc._files import Format
from qiskit_dqc._files.formats import PICTURE_FORMATS, extension_of
from qiskit_dqc._files.manifest import MANIFEST, file_names
from qiskit_dqc._network import Network
from qiskit_dqc._support.disk import check_writable, checked_path
from qiskit_dqc._support.errors import DistributionError

STANDARD_OUTPUT = "-"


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
