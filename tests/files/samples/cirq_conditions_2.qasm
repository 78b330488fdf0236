// Generated from Cirq v1.7.0

OPENQASM 2.0;
include "qelib1.inc";


// Qubits: [q(0), q(1), q(2), q(3)]
qreg q[4];
creg m_one[1];
creg m_zero[1];
creg m0[4];  // Measurement: the end


x q[0];
measure q[0] -> m_one[0];
measure q[1] -> m_zero[0];
reset q[0];
if (m_one==1) x q[1];
if (m_zero==1) x q[2];
if (m_zero==0) cx q[1],q[3];

// Gate: cirq.MeasurementGate(4, cirq.MeasurementKey(name='the end'), (False, False, True))
measure q[0] -> m0[0];
measure q[1] -> m0[1];
x q[2];  // Invert the following measurement
measure q[2] -> m0[2];
x q[2];  // Undo the inversion
measure q[3] -> m0[3];
