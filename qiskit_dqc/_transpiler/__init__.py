"""The glue to Qiskit: passes, stage plugins and `transpile`."""
