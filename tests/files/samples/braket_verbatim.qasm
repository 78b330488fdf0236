OPENQASM 3.0;
bit[2] b;
#pragma braket verbatim
box{
prx(0.3, 0.5) $0;
cz $0, $4;
gpi2(1.1) $3;
ms(0.2, 0.9, 1.5707963267948966) $4, $3;
xy(0.6) $2, $1;
}
barrier $0, $1;
b[0] = measure $4;
b[1] = measure $0;