"""What every part knows of Qiskit circuits."""
