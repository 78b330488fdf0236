// Adds two 4-bit numbers by rippling a carry: b becomes a + b, and the top bit lands in `high`.
// a is 5 or 7 in superposition and b is 11, so `sum` reads 16 or 18.
OPENQASM 2.0;
include "qelib1.inc";

// Leaves the carry out of this position on `a`.
gate carry_up c, b, a { cx a, b; cx a, c; ccx c, b, a; }
// Restores `a` and `c`, and leaves this position's bit of the sum on `b`.
gate sum_down c, b, a { ccx c, b, a; cx a, c; cx c, b; }

qreg low[1];
qreg a[4];
qreg b[4];
qreg high[1];
creg sum[5];

x a[0];
h a[1];
x a[2];
x b[0];
x b[1];
x b[3];

carry_up low[0], b[0], a[0];
carry_up a[0], b[1], a[1];
carry_up a[1], b[2], a[2];
carry_up a[2], b[3], a[3];
cx a[3], high[0];
sum_down a[2], b[3], a[3];
sum_down a[1], b[2], a[2];
sum_down a[0], b[1], a[1];
sum_down low[0], b[0], a[0];

measure b[0] -> sum[0];
measure b[1] -> sum[1];
measure b[2] -> sum[2];
measure b[3] -> sum[3];
measure high[0] -> sum[4];
