"""The private parts of Aer that have no public equal. `pyproject.toml` bounds its version.

Importing this module loads Aer.
"""

# The type of every option of a run. `AerSimulator().options` lacks some, such as `target_gpus`.
from qiskit_aer.backends.aer_compiler import BACKEND_RUN_ARG_TYPES

# What Aer lowers control flow to. Its own lowering mislays nested clbits and loop values.
from qiskit_aer.library.control_flow_instructions import AerJump, AerMark

# A statevector that takes one gate at a time, so that `verify` can choose each outcome. The public
# `AerStatevector` and `AerSimulator` run whole circuits, and would copy the state in and out.
from qiskit_aer.quantum_info.states.aer_state import AerState

__all__ = ["BACKEND_RUN_ARG_TYPES", "AerJump", "AerMark", "AerState", "error_in"]


def error_in(channel: object) -> object:
    """The error that an appended channel stands for, or `None` for one in Kraus form."""
    return getattr(channel, "_quantum_error", None)
