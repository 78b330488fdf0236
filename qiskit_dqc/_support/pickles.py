"""A pickle names each class by its module. These are the names in pickles that users may hold."""

import sys

_MODULES = {
    "_epr": "_circuits.epr",
    "_errors": "_support.errors",
    "_result": "_compiler.result",
    "_simulation.verify": "_verify",
    "_simulation.verify.report": "_verify.report",
}


def keep_released_pickles_loading() -> None:
    """Let each old name stand for its module, which must have been imported."""
    for old, new in _MODULES.items():
        sys.modules[f"qiskit_dqc.{old}"] = sys.modules[f"qiskit_dqc.{new}"]
