OPENQASM 2.0;
include "qelib1.inc";
gate rcccx_dg q0,q1,q2,q3 { u2(-2*pi,pi) q3; u1(pi/4) q3; cx q2,q3; u1(-pi/4) q3; u2(-2*pi,pi) q3; u1(pi/4) q3; cx q1,q3; u1(-pi/4) q3; cx q0,q3; u1(pi/4) q3; cx q1,q3; u1(-pi/4) q3; cx q0,q3; u2(-2*pi,pi) q3; u1(pi/4) q3; cx q2,q3; u1(-pi/4) q3; u2(-2*pi,pi) q3; }
gate r(param0,param1) q0 { u3(4.864,2.1222037,-2.1222037) q0; }
gate dcx q0,q1 { cx q0,q1; cx q1,q0; }
gate rcccx q0,q1,q2,q3 { u2(0,pi) q3; u1(pi/4) q3; cx q2,q3; u1(-pi/4) q3; u2(0,pi) q3; cx q0,q3; u1(pi/4) q3; cx q1,q3; u1(-pi/4) q3; cx q0,q3; u1(pi/4) q3; cx q1,q3; u1(-pi/4) q3; u2(0,pi) q3; u1(pi/4) q3; cx q2,q3; u1(-pi/4) q3; u2(0,pi) q3; }
gate ryy(param0) q0,q1 { rx(pi/2) q0; rx(pi/2) q1; cx q0,q1; rz(-6.572) q1; cx q0,q1; rx(-pi/2) q0; rx(-pi/2) q1; }
gate rzx(param0) q0,q1 { h q1; cx q0,q1; rz(0.58) q1; cx q0,q1; h q1; }
gate xx_minus_yy(param0,param1) q0,q1 { rz(1.663) q1; rz(-pi/2) q0; sx q0; rz(pi/2) q0; s q1; cx q0,q1; ry(3.074) q0; ry(-3.074) q1; cx q0,q1; sdg q1; rz(-pi/2) q0; sxdg q0; rz(pi/2) q0; rz(-1.663) q1; }
gate xx_plus_yy(param0,param1) q0,q1 { rz(-1.09) q0; rz(-pi/2) q1; sx q1; rz(pi/2) q1; s q0; cx q1,q0; ry(1.984) q1; ry(1.984) q0; cx q1,q0; sdg q0; rz(-pi/2) q1; sxdg q1; rz(pi/2) q1; rz(1.09) q0; }
gate iswap q0,q1 { s q0; s q1; h q0; cx q0,q1; cx q1,q0; h q1; }
gate mcx q0,q1,q2,q3 { h q3; p(pi/8) q0; p(pi/8) q1; p(pi/8) q2; p(pi/8) q3; cx q0,q1; p(-pi/8) q1; cx q0,q1; cx q1,q2; p(-pi/8) q2; cx q0,q2; p(pi/8) q2; cx q1,q2; p(-pi/8) q2; cx q0,q2; cx q2,q3; p(-pi/8) q3; cx q1,q3; p(pi/8) q3; cx q2,q3; p(-pi/8) q3; cx q0,q3; p(pi/8) q3; cx q2,q3; p(-pi/8) q3; cx q1,q3; p(pi/8) q3; cx q2,q3; p(-pi/8) q3; cx q0,q3; h q3; }
gate mcx_140071363928144 q0,q1,q2,q3,q4 { h q4; cu1(pi/2) q3,q4; h q4; rcccx q0,q1,q2,q3; h q4; cu1(-pi/2) q3,q4; h q4; rcccx_dg q0,q1,q2,q3; c3sx q0,q1,q2,q4; }
gate mcphase(param0) q0,q1,q2,q3 { cp(0.175) q2,q3; cx q2,q1; cp(-0.175) q1,q3; cx q2,q1; cp(0.175) q1,q3; cx q1,q0; cp(-0.175) q0,q3; cx q2,q0; cp(0.175) q0,q3; cx q1,q0; cp(-0.175) q0,q3; cx q2,q0; cp(0.175) q0,q3; }
gate ccx_o1 q0,q1,q2 { x q1; ccx q0,q1,q2; x q1; }
gate unitary140071363997712 p0,p1 {
	u3(0.65651482,2.5291902,-1.6176015) p0;
	u3(0.62662595,0.13163631,2.5861911) p1;
	cx p0,p1;
	u3(1.03871,-pi/2,-pi/2) p0;
	u3(2.2908862,0.34634812,2.0715378) p1;
	cx p0,p1;
	u3(0.21651839,0,-pi/2) p0;
	u3(pi/3,2.5261129,-0.61547971) p1;
	cx p0,p1;
	u3(1.1468198,-0.89365476,-0.59372085) p0;
	u3(2.0068881,1.5341894,2.604311) p1;
}
qreg q[5];
id q[1];
sx q[4];
x q[3];
cx q[2],q[3];
rz(-5.119) q[0];
r(4.864,3.693) q[3];
c3sx q[0],q[2],q[3],q[1];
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
mcx_140071363928144 q[2],q[0],q[1],q[3],q[4];
mcphase(0.7) q[0],q[1],q[4],q[3];
ccx_o1 q[1],q[0],q[2];
unitary140071363997712 q[1],q[3];
