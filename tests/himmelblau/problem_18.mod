# Problem 18 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# The dual of problem 10, so the two optima are equal; the book prints -32.386. Its x11 to x15 are
# here y.
# expect: status=optimal objective=-32.34867897 tol=1e-5
# start: objective=-2400.0105

set ROWS := 1..10;
set COLUMNS := 1..5;
param a {ROWS, COLUMNS};
param b {ROWS};
param c {COLUMNS, COLUMNS};
param d {COLUMNS};
param e {COLUMNS};

var x {i in ROWS} >= 0, := if i = 7 then 60 else 0.0001;
var y {COLUMNS} >= 0, := 0.0001;

maximize f: sum {i in ROWS} b[i]*x[i] - sum {i in COLUMNS, j in COLUMNS} c[i,j]*y[i]*y[j]
  - 2*sum {j in COLUMNS} d[j]*y[j]^3;
subject to g {j in COLUMNS}:
  2*sum {i in COLUMNS} c[i,j]*y[i] + 3*d[j]*y[j]^2 + e[j] >= sum {i in ROWS} a[i,j]*x[i];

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
