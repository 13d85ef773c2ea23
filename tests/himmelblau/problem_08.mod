# Problem 8 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# Wood's function, which has a stationary point that is not a minimum near f = 8.
# expect: status=optimal objective=0 tol=1e-8
# start: objective=19192

var x {1..4} >= -10, <= 10;

minimize f: 100*(x[2] - x[1]^2)^2 + (1 - x[1])^2 + 90*(x[4] - x[3]^2)^2 + (1 - x[3])^2
  + 10.1*((x[2] - 1)^2 + (x[4] - 1)^2) + 19.8*(x[2] - 1)*(x[4] - 1);

data;
var x := 1 -3  2 -1  3 -3  4 -1;
