OPENQASM 2.0;
include "qelib1.inc";
gate r(param0,param1) q0 { u(param0,-(pi/2) + param1,(pi/2) - param1) q0; }
gate dcx q0,q1 { cx q0,q1; cx q1,q0; }
gate ccz q0,q1,q2 { h q2; ccx q0,q1,q2; h q2; }
gate rcccx q0,q1,q2,q3 { h q3; t q3; cx q2,q3; tdg q3; h q3; cx q0,q3; t q3; cx q1,q3; tdg q3; cx q0,q3; t q3; cx q1,q3; tdg q3; h q3; t q3; cx q2,q3; tdg q3; h q3; }
gate ryy(param0) q0,q1 { sxdg q0; sxdg q1; cx q0,q1; rz(param0) q1; cx q0,q1; sx q0; sx q1; }
gate rzx(param0) q0,q1 { h q1; cx q0,q1; rz(param0) q1; cx q0,q1; h q1; }
gate xx_minus_yy(param0,param1) q0,q1 { rz(-param1) q1; sdg q0; sx q0; s q0; s q1; cx q0,q1; ry(0.5*param0) q0; ry((-0.5)*param0) q1; cx q0,q1; sdg q1; sdg q0; sxdg q0; s q0; rz(param1) q1; }
gate xx_plus_yy(param0,param1) q0,q1 { rz(param1) q0; sdg q1; sx q1; s q1; s q0; cx q1,q0; ry((-0.5)*param0) q1; ry((-0.5)*param0) q0; cx q1,q0; sdg q0; sdg q1; sxdg q1; s q1; rz(-param1) q0; }
gate ecr q0,q1 { s q0; sx q1; cx q0,q1; x q0; }
gate cs q0,q1 { t q0; cx q0,q1; tdg q1; cx q0,q1; t q1; }
gate csdg q0,q1 { tdg q0; cx q0,q1; t q1; cx q0,q1; tdg q1; }
gate iswap q0,q1 { s q0; s q1; h q0; cx q0,q1; cx q1,q0; h q1; }
gate mcx q0,q1,q2,q3 { h q3; p(pi/8) q0; p(pi/8) q1; p(pi/8) q2; p(pi/8) q3; cx q0,q1; p(-pi/8) q1; cx q0,q1; cx q1,q2; p(-pi/8) q2; cx q0,q2; p(pi/8) q2; cx q1,q2; p(-pi/8) q2; cx q0,q2; cx q2,q3; p(-pi/8) q3; cx q1,q3; p(pi/8) q3; cx q2,q3; p(-pi/8) q3; cx q0,q3; p(pi/8) q3; cx q2,q3; p(-pi/8) q3; cx q1,q3; p(pi/8) q3; cx q2,q3; p(-pi/8) q3; cx q0,q3; h q3; }
gate rcccx_dg q0,q1,q2,q3 { h q3; t q3; cx q2,q3; tdg q3; h q3; t q3; cx q1,q3; tdg q3; cx q0,q3; t q3; cx q1,q3; tdg q3; cx q0,q3; h q3; t q3; cx q2,q3; tdg q3; h q3; }
gate mcx_140585562187344 q0,q1,q2,q3,q4 { h q4; cp(pi/2) q3,q4; h q4; rcccx q0,q1,q2,q3; h q4; cp(-pi/2) q3,q4; h q4; rcccx_dg q0,q1,q2,q3; c3sqrtx q0,q1,q2,q4; }
gate mcphase(param0) q0,q1,q2,q3 { h q3; cx q1,q3; tdg q3; cx q0,q3; t q3; cx q1,q3; tdg q3; cx q0,q3; t q1; t q3; h q3; cx q0,q1; t q0; tdg q1; cx q0,q1; rz(-0.175) q3; cx q2,q3; rz(0.175) q3; h q3; cx q1,q3; tdg q3; cx q0,q3; t q3; cx q1,q3; tdg q3; cx q0,q3; t q1; t q3; h q3; cx q0,q1; t q0; tdg q1; cx q0,q1; rz(-0.175) q3; cx q2,q3; rz(0.175) q3; cx q0,q2; rz(-0.0875) q2; cx q1,q2; rz(0.0875) q2; cx q0,q2; rz(-0.0875) q2; cx q1,q2; rz(0.0875) q2; crz(0.175) q0,q1; p(0.0875) q0; }
gate ccx_o1 q0,q1,q2 { x q1; ccx q0,q1,q2; x q1; }
gate unitary q0,q1 { u(0.6565148160915703,-0.6124024497662437,-1.6176014837574026) q0; u(2.5149667018362645,-0.13163630747661337,-0.5554015163720791) q1; cx q0,q1; u(1.0387099558291064,-pi/2,pi/2) q0; u(1.3127504041398133,-0.7505403417928154,-0.2670946921160442) q1; cx q0,q1; u(0.21651838686363903,-pi,pi/2) q0; u(pi/3,2.5261129449194053,-0.6154797086703869) q1; cx q0,q1; u(1.146819785048929,-0.8936547639142081,-0.5937208461884467) q0; u(1.0884007910593252,0.20991561196174624,-0.49702317334681645) q1; }
qreg q[5];
id q[1];
sx q[4];
x q[3];
cx q[2],q[3];
rz(-5.119) q[0];
r(4.864,3.693) q[3];
c3sqrtx q[0],q[2],q[3],q[1];
ccx q[1],q[4],q[2];
dcx q[1],q[0];
ch q[1],q[4];
cp(-3.429) q[3],q[2];
crx(-0.064) q[4],q[2];
cry(-0.707) q[3],q[2];
crz(2.122) q[4],q[0];
cswap q[3],q[1],q[2];
csx q[4],q[1];
cu(4.042,-5.686,-6.603,4.701) q[3],q[0];
cu1(-0.941) q[3],q[2];
cu3(3.672,-6.971,-0.765) q[4],q[1];
cy q[4],q[3];
cz q[3],q[2];
ccz q[3],q[2],q[0];
h q[4];
p(3.102) q[4];
rccx q[4],q[2],q[1];
rcccx q[4],q[0],q[3],q[2];
rx(-3.797) q[4];
rxx(6.234) q[4],q[1];
ry(5.62) q[0];
ryy(-6.572) q[4],q[2];
rzz(-6.644) q[0],q[4];
rzx(0.58) q[0],q[4];
xx_minus_yy(6.148,-1.663) q[3],q[0];
xx_plus_yy(-3.968,-1.09) q[2],q[1];
ecr q[2],q[0];
s q[4];
sdg q[1];
cs q[2],q[4];
csdg q[0],q[1];
swap q[1],q[2];
iswap q[4],q[1];
sxdg q[2];
t q[2];
tdg q[3];
u(-6.593,-3.896,-0.87) q[2];
u1(-0.059) q[3];
u2(-3.737,-3.768) q[3];
u3(-3.937,-0.566,-2.943) q[0];
y q[0];
z q[2];
mcx q[3],q[2],q[1],q[0];
mcx_140585562187344 q[2],q[0],q[1],q[3],q[4];
mcphase(0.7) q[0],q[1],q[4],q[3];
ccx_o1 q[1],q[0],q[2];
unitary q[1],q[3];