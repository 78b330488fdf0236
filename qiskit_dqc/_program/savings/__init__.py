"""Savings that change what a circuit does, and so must be asked for. Each rewrites the circuit."""
