OPENQASM 2.0;
include "qelib1.inc";

gate v vq0 {
u3(0.5*pi,1.5*pi,0.5*pi) vq0;
}
gate vdg vdgq0 {
u3(3.5*pi,1.5*pi,0.5*pi) vdgq0;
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
gate csdg csdgq0,csdgq1 {
u3(0.0*pi,1.5*pi,0.25*pi) csdgq0;
cx csdgq0,csdgq1;
u3(0.0*pi,1.5*pi,0.75*pi) csdgq1;
cx csdgq0,csdgq1;
u3(0.0*pi,1.5*pi,0.25*pi) csdgq1;
}
gate cs csq0,csq1 {
u3(0.0*pi,1.5*pi,0.75*pi) csq0;
cx csq0,csq1;
u3(0.0*pi,1.5*pi,0.25*pi) csq1;
cx csq0,csq1;
u3(0.0*pi,1.5*pi,0.75*pi) csq1;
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
gate zzmax zzmaxq0,zzmaxq1 {
u3(0.0*pi,1.5*pi,1.0*pi) zzmaxq0;
u3(0.5*pi,0.0*pi,0.0*pi) zzmaxq1;
cx zzmaxq0,zzmaxq1;
u3(0.5*pi,1.5*pi,1.0*pi) zzmaxq1;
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
gate tk2 (param0, param1, param2) tk2q0,tk2q1 {
u3(1.5*pi,0.0*pi,1.5*pi) tk2q0;
u3(0.5*pi,1.5*pi,0.5*pi) tk2q1;
cx tk2q0,tk2q1;
u3(3.5*pi,(param0/pi + 3.0)*pi,0.5*pi) tk2q0;
u3(1.0*pi,0.0*pi,(param1/pi + 1.0)*pi) tk2q1;
cx tk2q0,tk2q1;
u3(0.5*pi,0.0*pi,0.5*pi) tk2q0;
u3(0.0*pi,1.5*pi,(param2/pi + 0.5)*pi) tk2q1;
cx tk2q0,tk2q1;
}
qreg q[5];
z q[0];
id q[1];
y q[2];
x q[3];
s q[4];
sdg q[0];
t q[1];
tdg q[2];
h q[3];
sx q[4];
v q[0];
cx q[4],q[1];
vdg q[2];
sxdg q[3];
cy q[2],q[4];
cz q[4],q[3];
ch q[4],q[3];
cv q[4],q[0];
cvdg q[3],q[1];
csxdg q[1],q[2];
csx q[3],q[4];
csdg q[0],q[3];
cs q[4],q[2];
swap q[4],q[0];
ecr q[1],q[3];
iswapmax q[2],q[3];
zzmax q[0],q[3];
ccx q[0],q[2],q[3];
ry(0.8639999999999999*pi) q[0];
cswap q[4],q[3],q[2];
bridge q[1],q[4],q[2];
rx(2.8810000000000002*pi) q[1];
cry(3.293*pi) q[3],q[2];
u1(0.5710000000000002*pi) q[4];
rz(3.693*pi) q[1];
crx(3.936*pi) q[4],q[1];
crz(2.122*pi) q[4],q[2];
rxx(2.314*pi) q[4],q[0];
cu1(0.041999999999999815*pi) q[3],q[2];
yyphase(1.3970000000000002*pi) q[3],q[1];
rzz(0.7009999999999996*pi) q[4],q[1];
xxphase3(3.059*pi) q[3],q[0],q[1];
iswap(3.672*pi) q[2],q[1];
eswap(1.029*pi) q[4],q[3];
u2(1.2349999999999999*pi,1.1019999999999999*pi) q[3];
u3(1.3559999999999999*pi,0.58*pi,0.1479999999999997*pi) q[4];
phasediswap(0.20299999999999985*pi,2.234*pi) q[2],q[3];
u3(0.03200000000000003*pi,1.8369999999999997*pi,3.41*pi) q[4];
fsim(1.62*pi,1.428*pi) q[2],q[0];
tk2(3.941*pi,0.2629999999999999*pi,0.2320000000000002*pi) q[3],q[0];
cu3(1.407*pi,0.10400000000000009*pi,1.13*pi) q[4],q[2];
c3x q[1],q[4],q[2],q[0];
c4x q[0],q[2],q[4],q[3],q[1];
barrier q[0],q[3];
