# Problem 4a of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# Problem 4 in the logarithms of its variables.
# expect: status=optimal objective=-47.76109086 tol=1e-5
# start: objective=-21.01454

param c {1..10};
var y {1..10} := -2.3;
var x {i in 1..10} = exp(y[i]);
var total = sum {i in 1..10} x[i];

minimize f: sum {i in 1..10} x[i] * (c[i] + y[i] - log(total));
subject to h1: x[1] + 2*x[2] + 2*x[3] + x[6] + x[10] = 2;
subject to h2: x[4] + 2*x[5] + x[6] + x[7] = 1;
subject to h3: x[3] + x[7] + x[8] + 2*x[9] + x[10] = 1;

data;
param c :=
  1 -6.089   2 -17.164  3 -34.054  4 -5.914   5 -24.721
  6 -14.986  7 -24.100  8 -10.708  9 -26.662  10 -22.179;
