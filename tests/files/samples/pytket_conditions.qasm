OPENQASM 2.0;
include "hqslib1.inc";

qreg q[6];
creg a[2];
creg b[2];
creg out[6];
measure q[0] -> a[0];
x q[1];
measure q[1] -> a[1];
if(a[1]==1) x q[0];
reset q[1];
if(a>=1) cx q[0],q[2];
if(a<=1) x q[1];
if(a!=2) x q[3];
measure q[0] -> out[0];
measure q[1] -> out[1];
measure q[2] -> out[2];
measure q[3] -> out[3];
