# Problem 9 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A mixture of two gamma densities, fitted by least squares. The bounds keep the powers defined.
# The printed value at the start, 4.8024, does not follow from the printed formula.
# expect: status=optimal objective=0.007498464 tol=1e-7
# start: objective=0.9818596

set POINTS := 1..19;
param c {i in POINTS} := if i = 1 then 0.1 else i - 1;
param t {i in POINTS} := c[i]/7.658;
param observed {POINTS};

var x {i in 1..4} >= 1e-5, <= if i = 3 then 1 else 100;
var beta = x[3] + (1 - x[3])*x[4];
var rate {k in 1..2} = if k = 1 then beta/x[4] else beta;
var density {k in 1..2, i in POINTS} = rate[k]^x[k] * sqrt(x[k]/6.2832) * t[i]^(x[k] - 1)
  * exp(x[k] - rate[k]*t[i]*x[k]) / (1 + 1/(12*x[k]));

minimize f: sum {i in POINTS} (x[3]*density[2,i] + (1 - x[3])*density[1,i] - observed[i])^2;
subject to positive: beta >= 0;

data;
var x := 1 2  2 4  3 0.04  4 2;
param observed :=
  1 0.00189  2 0.1038  3 0.268  4 0.506  5 0.577  6 0.604  7 0.725  8 0.898  9 0.947  10 0.845
  11 0.702  12 0.528  13 0.385  14 0.257  15 0.159  16 0.0869  17 0.0453  18 0.01509  19 0.00189;
