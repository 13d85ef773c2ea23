# Problem 32 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A rational function fitted to seven points. Each term is squared, which the printed sum omits.
# expect: status=optimal objective=318.5717488 tol=1e-4
# start: objective=29053.00

param a {1..7};
param b {1..7};
var x {1..4};
var fit {i in 1..7} = (x[1]^2 + x[2]^2*a[i] + x[3]^2*a[i]^2) / (1 + x[4]^2*a[i]);

minimize f: 1e4 * sum {i in 1..7} ((fit[i] - b[i])/b[i])^2;

data;
var x := 1 2.7  2 90  3 1500  4 10;
param:  a         b :=
  1     0         7.391
  2     0.000428  11.18
  3     0.00100   16.44
  4     0.00161   16.20
  5     0.00209   22.20
  6     0.00348   24.02
  7     0.00525   31.32;
