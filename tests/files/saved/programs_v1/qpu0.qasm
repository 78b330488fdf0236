OPENQASM 3.0;
include "stdgates.inc";
// QPU 0 of 2. The node supplies epr_half(peer), send and receive.
extern send(uint, bit);
extern receive(uint) -> bit;
qubit[2] q;
bit[2] c = "00";
bit[1] dqc_bit0 = "0";
bit[1] dqc_bit1 = "0";
epr_half(1) q[1];
dqc_bit1[0] = receive(1);
if (dqc_bit1 == 1) { x q[1]; }
cx q[1], q[0];
h q[1];
dqc_bit0[0] = measure q[1];
send(1, dqc_bit0[0]);
reset q[1];
c[0] = measure q[0];
