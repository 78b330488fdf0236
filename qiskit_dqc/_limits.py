"""Sizes past which input is refused at once, instead of exhausting time or memory."""

MAX_QUBITS = 100_000
MAX_CLBITS = 1_000_000
MAX_QPUS = 1_024
MAX_UNROLLED_GATES = 20_000_000
MAX_NESTING = 100
MAX_FILE_BYTES = 500_000_000
MAX_INCLUDES = 1_000
MAX_GATE_DEFINITIONS = 20_000
