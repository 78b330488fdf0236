"""`python -m qiskit_dqc` is the command `qiskit-dqc`."""

import sys

from qiskit_dqc._cli import main

if __name__ == "__main__":
    sys.exit(main())
