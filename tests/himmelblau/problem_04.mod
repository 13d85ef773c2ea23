# Problem 4 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A chemical equilibrium. The lower bound is 1e-8, not 0, to keep the logarithm defined.
# expect: status=optimal objective=-47.76109086 tol=1e-5
# start: objective=-20.96029

param c {1..10};
var x {1..10} >= 1e-8, := 0.1;
var total = sum {i in 1..10} x[i];

minimize f: sum {i in 1..10} x[i] * (c[i] + log(x[i]/total));
subject to h1: x[1] + 2*x[2] + 2*x[3] + x[6] + x[10] = 2;
subject to h2: x[4] + 2*x[5] + x[6] + x[7] = 1;
subject to h3: x[3] + x[7] + x[8] + 2*x[9] + x[10] = 1;

data;
param c :=
  1 -6.089   2 -17.164  3 -34.054  4 -5.914   5 -24.721
  6 -14.986  7 -24.100  8 -10.708  9 -26.662  10 -22.179;
