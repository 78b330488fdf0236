"""The timeline of a result. Importing this package loads Matplotlib."""

import qiskit_dqc._support.canvas  # noqa: F401
