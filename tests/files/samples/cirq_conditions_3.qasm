// Generated from Cirq v1.7.0

OPENQASM 3.0;
include "stdgates.inc";


// Qubits: [q(0), q(1), q(2), q(3)]
qubit[4] q;
bit[1] m_one;
bit[1] m_zero;
bit[2] m_pair;
bit[4] m0;  // Measurement: the end


x q[0];
m_one[0] = measure q[0];
m_zero[0] = measure q[1];
reset q[0];
if (m_one!=0) x q[1];
if (m_zero!=0) x q[2];
if (m_zero==0) cx q[1],q[3];

// Gate: cirq.MeasurementGate(2, cirq.MeasurementKey(name='pair'), ())
m_pair[0] = measure q[2];
m_pair[1] = measure q[3];

if (m_pair!=0 && m_one!=0) x q[0];
if (m_one!=0 && m_zero!=0) x q[1];

// Gate: cirq.MeasurementGate(4, cirq.MeasurementKey(name='the end'), (False, False, True))
m0[0] = measure q[0];
m0[1] = measure q[1];
x q[2];  // Invert the following measurement
m0[2] = measure q[2];
x q[2];  // Undo the inversion
m0[3] = measure q[3];
