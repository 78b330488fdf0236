"""The glue to Qiskit: passes, stage plugins, the target and `transpile`."""
