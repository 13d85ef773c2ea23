# Problem 20 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# The cheapest blend of twelve components. The book's x13 to x24 are here y. Corrected are the first
# numerator of the equalities, and the place of e in the inequalities. The optimum is better than
# the printed 0.05700.
# expect: status=optimal objective=0.05565804 tol=1e-6
# start: objective=0.14696

set PARTS := 1..12;
set LIMITED within PARTS;
param a {PARTS};
param b {PARTS};
param c {PARTS};
param d {PARTS};
param e {LIMITED};

var x {PARTS} >= 0, := 0.04;
var y {PARTS} >= 0, := 0.04;
var x_moles = sum {j in PARTS} x[j]/b[j];
var y_moles = sum {j in PARTS} y[j]/b[j];
var total = sum {j in PARTS} (x[j] + y[j]);

minimize cost: sum {i in PARTS} a[i]*(x[i] + y[i]);
subject to balance {i in PARTS}: y[i]/(b[i]*y_moles) = c[i]*x[i]/(40*b[i]*x_moles);
subject to whole: total = 1;
subject to volume: sum {i in PARTS} x[i]/d[i] + 0.7302*530*14.7/40*y_moles = 1.671;
subject to share {i in LIMITED}: (x[i] + y[i])/total <= e[i];

data;
param:  a       b        c      d :=
  1     0.0693  44.094   123.7  31.244
  2     0.0577  58.12    31.7   36.12
  3     0.05    58.12    45.7   34.784
  4     0.20    137.4    14.7   92.7
  5     0.26    120.9    84.7   82.7
  6     0.55    170.9    27.7   91.6
  7     0.06    62.501   49.7   56.708
  8     0.10    84.94    7.1    82.7
  9     0.12    133.425  2.1    80.8
  10    0.18    82.507   17.7   64.517
  11    0.10    46.07    0.85   49.4
  12    0.09    60.097   0.64   49.1;
param: LIMITED: e := 1 0.1  2 0.3  3 0.4  7 0.3  8 0.6  9 0.3;
