# Problem 10 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A cubic under linear inequalities. Problem 18 is its dual.
# expect: status=optimal objective=-32.34867897 tol=1e-5
# start: objective=20

set ROWS := 1..10;
set COLUMNS := 1..5;
param a {ROWS, COLUMNS};
param b {ROWS};
param c {COLUMNS, COLUMNS};
param d {COLUMNS};
param e {COLUMNS};

var x {j in COLUMNS} >= 0, := if j = 5 then 1 else 0;

minimize f: sum {j in COLUMNS} (e[j]*x[j] + d[j]*x[j]^3)
  + sum {i in COLUMNS, j in COLUMNS} c[i,j]*x[i]*x[j];
subject to g {i in ROWS}: sum {j in COLUMNS} a[i,j]*x[j] >= b[i];

data;
param a:  1     2   3   4    5 :=
  1       -16   2   0   1    0
  2       0     -2  0   0.4  2
  3       -3.5  0   2   0    0
  4       0     -2  0   -4   -1
  5       0     -9  -2  1    -2.8
  6       2     0   -4  0    0
  7       -1    -1  -1  -1   -1
  8       -1    -2  -3  -2   -1
  9       1     2   3   4    5
  10      1     1   1   1    1;
param b := 1 -40  2 -2  3 -0.25  4 -4  5 -4  6 -1  7 -40  8 -60  9 5  10 1;
param c:  1    2    3    4    5 :=
  1       30   -20  -10  32   -10
  2       -20  39   -6   -31  32
  3       -10  -6   10   -6   -10
  4       32   -31  -6   39   -20
  5       -10  32   -10  -20  30;
param:  d   e :=
  1     4   -15
  2     8   -27
  3     10  -36
  4     6   -18
  5     2   -12;
