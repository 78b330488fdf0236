OPENQASM 3.0;
qubit[5] q;
h q[0];
h q[1];
h q[2];
h q[3];
h q[4];
cnot q[0], q[4];
t q[4];
#pragma braket result probability q[0], q[1]
#pragma braket result expectation x(q[0]) @ z(q[4])
#pragma braket result state_vector
#pragma braket result amplitude "00000"
#pragma braket result variance hermitian([[1+0im, 1im], [-0-1im, 0im]]) q[2]