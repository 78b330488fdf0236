OPENQASM 3.0;
include "stdgates.inc";
// QPU 1 of 2. The node supplies epr_half(peer), send and receive.
extern send(uint, bit);
extern receive(uint) -> bit;
qubit[2] q;
bit[2] c = "00";
bit[1] dqc_bit0 = "0";
bit[1] dqc_bit1 = "0";
x q[0];
epr_half(0) q[1];
cx q[0], q[1];
dqc_bit1[0] = measure q[1];
send(0, dqc_bit1[0]);
reset q[1];
dqc_bit0[0] = receive(0);
if (dqc_bit0 == 1) { z q[0]; }
c[1] = measure q[0];
