"""Keep Matplotlib from reading the user's names in Qiskit's diagram as mathematics."""

from __future__ import annotations

import re
from collections.abc import Iterable

from matplotlib.cbook import is_math_text
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text
from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.control_flow import walk
from qiskit_dqc._support.wording import printable

_ORDINARY = re.compile(r"[\w ]*", re.ASCII)
_CLBIT_LABEL = re.compile(r"\$\{(?P<name>.*?)\}(?:_\{(?P<index>\d+)\})?\$", re.DOTALL)


def show_names_as_text(texts: Iterable[Text], circuit: QuantumCircuit) -> None:
    """Labels and parameters stay mathematics where they are valid, as Qiskit's users intend."""
    registers = [each.name for each in circuit.cregs if not _ORDINARY.fullmatch(each.name)]
    # Qiskit sets the register's name as mathematics where each clbit has a wire of its own.
    by_formula = {name.replace("_", r"\_").replace(" ", r"\;"): name for name in registers}
    names = {*registers, *(each.name for each, _ in walk(circuit))}
    awkward = [name for name in names if "$" in name or not name.isprintable()]
    for text in texts:
        content = text.get_text()
        if (clbit := _CLBIT_LABEL.fullmatch(content)) and clbit["name"] in by_formula:
            content = by_formula[clbit["name"]] + (f"[{clbit['index']}]" if clbit["index"] else "")
        elif not any(_shows(content, name) for name in awkward) and _can_be_set(content):
            continue
        text.set(text=printable(content), parse_math=False)


def _shows(content: str, name: str) -> bool:
    """Whether a text is this name, or one bit of the register that has it."""
    return re.fullmatch(rf"{re.escape(name)}(_\d+)?(=\w+)?", content, re.IGNORECASE) is not None


def _can_be_set(content: str) -> bool:
    try:
        for line in filter(is_math_text, content.split("\n")):
            MathTextParser("path").parse(line)
    except ValueError:
        return False
    return True
