# Problem 22 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A linear cost under bilinear rows, with the first of the book's four right-hand sides. No start is
# printed, so it is the origin.
# expect: status=optimal objective=0.01561953 tol=1e-7
# start: objective=0

param b {1..4};
param cost {1..6};
param upper {1..6};
var x {j in 1..6} >= 0, <= upper[j];

minimize f: sum {j in 1..6} cost[j]*x[j];
subject to g1: 17.1*x[1] + 38.2*x[2] + 204.2*x[3] + 212.3*x[4] + 623.4*x[5] + 1495.5*x[6]
  - 169*x[1]*x[3] - 3580*x[3]*x[5] - 3810*x[4]*x[5] - 18500*x[4]*x[6] - 24300*x[5]*x[6] >= b[1];
subject to g2: 17.9*x[1] + 36.8*x[2] + 113.9*x[3] + 169.7*x[4] + 337.8*x[5] + 1385.2*x[6]
  - 139*x[1]*x[3] - 2450*x[4]*x[5] - 16600*x[4]*x[6] - 17200*x[5]*x[6] >= b[2];
subject to g3: -273*x[2] - 70*x[4] - 819*x[5] + 26000*x[4]*x[5] >= b[3];
subject to g4: 159.9*x[1] - 311*x[2] + 587*x[4] + 391*x[5] + 2198*x[6] - 14000*x[1]*x[6] >= b[4];

data;
param b := 1 4.97  2 -1.88  3 -29.08  4 -78.02;
param:  cost  upper :=
  1     4.3   0.31
  2     31.8  0.046
  3     63.3  0.068
  4     15.8  0.042
  5     68.5  0.028
  6     4.7   0.0134;
