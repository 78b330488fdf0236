OPENQASM 2.0;
include "hqslib1_dev.inc";

gate vdg vdgq0 {
u3(3.5*pi,1.5*pi,0.5*pi) vdgq0;
}
gate v vq0 {
u3(0.5*pi,1.5*pi,0.5*pi) vq0;
}
gate cv cvq0,cvq1 {
u3(0.25*pi,1.5*pi,0.5*pi) cvq1;
u3(0.5*pi,0.0*pi,1.0*pi) cvq1;
cx cvq0,cvq1;
u3(0.5*pi,0.0*pi,1.0*pi) cvq1;
u3(3.75*pi,1.5*pi,0.5*pi) cvq1;
u3(0.5*pi,0.0*pi,1.0*pi) cvq1;
cx cvq0,cvq1;
u3(0.5*pi,0.0*pi,1.0*pi) cvq1;
}
gate cvdg cvdgq0,cvdgq1 {
u3(3.75*pi,1.5*pi,0.5*pi) cvdgq1;
u3(0.5*pi,0.0*pi,1.0*pi) cvdgq1;
cx cvdgq0,cvdgq1;
u3(0.5*pi,0.0*pi,1.0*pi) cvdgq1;
u3(0.25*pi,1.5*pi,0.5*pi) cvdgq1;
u3(0.5*pi,0.0*pi,1.0*pi) cvdgq1;
cx cvdgq0,cvdgq1;
u3(0.5*pi,0.0*pi,1.0*pi) cvdgq1;
}
gate csxdg csxdgq0,csxdgq1 {
u3(0.0*pi,1.5*pi,0.25*pi) csxdgq0;
u3(0.5*pi,0.0*pi,1.0*pi) csxdgq1;
cx csxdgq0,csxdgq1;
u3(0.0*pi,1.5*pi,0.75*pi) csxdgq1;
cx csxdgq0,csxdgq1;
u3(0.0*pi,1.5*pi,0.25*pi) csxdgq1;
u3(0.5*pi,0.0*pi,1.0*pi) csxdgq1;
}
gate cs csq0,csq1 {
u3(0.0*pi,1.5*pi,0.75*pi) csq0;
cx csq0,csq1;
u3(0.0*pi,1.5*pi,0.25*pi) csq1;
cx csq0,csq1;
u3(0.0*pi,1.5*pi,0.75*pi) csq1;
}
gate csdg csdgq0,csdgq1 {
u3(0.0*pi,1.5*pi,0.25*pi) csdgq0;
cx csdgq0,csdgq1;
u3(0.0*pi,1.5*pi,0.75*pi) csdgq1;
cx csdgq0,csdgq1;
u3(0.0*pi,1.5*pi,0.25*pi) csdgq1;
}
gate ecr ecrq0,ecrq1 {
u3(1.0*pi,1.5*pi,1.0*pi) ecrq0;
u3(3.5*pi,1.5*pi,0.5*pi) ecrq1;
cx ecrq0,ecrq1;
}
gate iswapmax iswapmaxq0,iswapmaxq1 {
u3(0.5*pi,1.5*pi,0.5*pi) iswapmaxq0;
u3(0.5*pi,1.5*pi,0.5*pi) iswapmaxq1;
cx iswapmaxq0,iswapmaxq1;
u3(3.5*pi,1.5*pi,0.5*pi) iswapmaxq0;
u3(0.0*pi,1.5*pi,0.0*pi) iswapmaxq1;
cx iswapmaxq0,iswapmaxq1;
u3(3.5*pi,1.5*pi,0.5*pi) iswapmaxq0;
u3(3.5*pi,1.5*pi,0.5*pi) iswapmaxq1;
}
gate bridge bridgeq0,bridgeq1,bridgeq2 {
cx bridgeq0,bridgeq1;
cx bridgeq1,bridgeq2;
cx bridgeq0,bridgeq1;
cx bridgeq1,bridgeq2;
}
gate yyphase (param0) yyphaseq0,yyphaseq1 {
u3(0.0*pi,1.5*pi,0.0*pi) yyphaseq0;
cx yyphaseq1,yyphaseq0;
u3((param0/pi)*pi,0.0*pi,0.0*pi) yyphaseq1;
cx yyphaseq1,yyphaseq0;
u3(0.0*pi,1.5*pi,1.0*pi) yyphaseq0;
}
gate xxphase3 (param0) xxphase3q0,xxphase3q1,xxphase3q2 {
cx xxphase3q0,xxphase3q1;
u3((param0/pi)*pi,1.5*pi,0.5*pi) xxphase3q0;
cx xxphase3q0,xxphase3q1;
cx xxphase3q1,xxphase3q2;
u3((param0/pi)*pi,1.5*pi,0.5*pi) xxphase3q1;
cx xxphase3q1,xxphase3q2;
cx xxphase3q0,xxphase3q2;
u3((param0/pi)*pi,1.5*pi,0.5*pi) xxphase3q0;
cx xxphase3q0,xxphase3q2;
}
gate iswap (param0) iswapq0,iswapq1 {
u3(0.5*pi,1.5*pi,0.5*pi) iswapq0;
u3(0.5*pi,1.5*pi,0.5*pi) iswapq1;
cx iswapq0,iswapq1;
u3((-0.5*param0/pi)*pi,1.5*pi,0.5*pi) iswapq0;
u3(0.0*pi,1.5*pi,(0.5 - 0.5*param0/pi)*pi) iswapq1;
cx iswapq0,iswapq1;
u3(3.5*pi,1.5*pi,0.5*pi) iswapq0;
u3(3.5*pi,1.5*pi,0.5*pi) iswapq1;
}
gate eswap (param0) eswapq0,eswapq1 {
u3(0.0*pi,1.5*pi,1.0*pi) eswapq0;
u3(1.0*pi,1.5*pi,0.5*pi) eswapq1;
cx eswapq1,eswapq0;
u3(0.0*pi,1.5*pi,(1.0 - 0.5*param0/pi)*pi) eswapq0;
u3((0.5*param0/pi - 0.5)*pi,0.0*pi,0.0*pi) eswapq1;
cx eswapq0,eswapq1;
u3((0.5*param0/pi + 0.5)*pi,0.0*pi,0.0*pi) eswapq1;
cx eswapq1,eswapq0;
u3(1.0*pi,1.5*pi,0.5*pi) eswapq1;
u3(0.0*pi,1.5*pi,1.0*pi) eswapq1;
}
gate phasediswap (param0, param1) phasediswapq0,phasediswapq1 {
u3(0.5*pi,1.5*pi,(param0/pi + 0.5)*pi) phasediswapq0;
u3(0.5*pi,1.5*pi,(0.5 - param0/pi)*pi) phasediswapq1;
cx phasediswapq0,phasediswapq1;
u3((-0.5*param1/pi)*pi,1.5*pi,0.5*pi) phasediswapq0;
u3(0.0*pi,1.5*pi,(0.5 - 0.5*param1/pi)*pi) phasediswapq1;
cx phasediswapq0,phasediswapq1;
u3(3.5*pi,(-param0/pi - 0.5)*pi,0.5*pi) phasediswapq0;
u3(3.5*pi,(param0/pi - 0.5)*pi,0.5*pi) phasediswapq1;
}
gate fsim (param0, param1) fsimq0,fsimq1 {
u3(0.5*pi,0.5*pi,0.5*pi) fsimq0;
u3(0.5*pi,0.0*pi,1.5*pi) fsimq1;
cx fsimq1,fsimq0;
u3(0.0*pi,1.5*pi,(1.0 - param0/pi)*pi) fsimq0;
u3((param0/pi - 0.5)*pi,0.0*pi,0.0*pi) fsimq1;
cx fsimq0,fsimq1;
u3((0.5*param1/pi + 0.5)*pi,0.0*pi,0.0*pi) fsimq1;
cx fsimq1,fsimq0;
u3(0.5*pi,(0.5 - 0.5*param1/pi)*pi,1.0*pi) fsimq0;
u3(0.5*pi,(-0.5*param1/pi - 0.5)*pi,0.5*pi) fsimq1;
}
qreg q[5];
t q[0];
tdg q[1];
y q[2];
id q[3];
x q[4];
vdg q[0];
h q[2];
s q[3];
z q[4];
sx q[0];
sdg q[2];
sxdg q[0];
v q[2];
cx q[2],q[4];
cy q[3],q[4];
ch q[0],q[4];
cz q[2],q[3];
cv q[2],q[3];
cvdg q[0],q[2];
csx q[1],q[3];
csxdg q[2],q[4];
cs q[1],q[4];
csdg q[2],q[1];
swap q[1],q[2];
ecr q[0],q[2];
iswapmax q[0],q[3];
ZZ q[0],q[2];
ccx q[1],q[3],q[4];
cswap q[0],q[2],q[4];
bridge q[2],q[4],q[0];
ry(1.1260000000000003*pi) q[0];
rx(2.0250000000000004*pi) q[2];
rz(0.03399999999999981*pi) q[4];
u1(0.5990000000000002*pi) q[4];
crx(1.7730000000000001*pi) q[4],q[0];
cry(1.613*pi) q[1],q[4];
crz(3.947*pi) q[0],q[1];
cu1(0.2929999999999999*pi) q[3],q[0];
rxx(0.991*pi) q[2],q[0];
yyphase(0.13200000000000012*pi) q[0],q[4];
RZZ(0.144*pi) q[0],q[2];
xxphase3(0.734*pi) q[2],q[3],q[1];
iswap(1.471*pi) q[1],q[0];
eswap(0.902*pi) q[4],q[2];
u2(1.9509999999999996*pi,1.409*pi) q[0];
phasediswap(0.8809999999999998*pi,0.017999999999999794*pi) q[4],q[1];
u3(2.6109999999999998*pi,1.391*pi,1.5599999999999996*pi) q[2];
fsim(0.5890000000000004*pi,1.173*pi) q[1],q[4];
u3(2.8339999999999996*pi,-0.14500000000000002*pi,3.394*pi) q[2];
cu3(2.6180000000000003*pi,1.343*pi,0.3799999999999999*pi) q[0],q[2];
U1q(2.386*pi,0.2839999999999998*pi) q[1];
Rxxyyzz(3.416*pi,2.4400000000000004*pi,1.7510000000000003*pi) q[1],q[4];
c3x q[1],q[0],q[4],q[3];
c4x q[1],q[2],q[4],q[0],q[3];
barrier q[0],q[3];
order2 q[1],q[0];
sleep(0.5) q[3];
group3 q[4],q[2],q[1];
