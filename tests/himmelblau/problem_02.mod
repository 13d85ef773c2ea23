# Problem 2 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# Rosenbrock's curved valley.
# expect: status=optimal objective=0 tol=1e-8
# start: objective=24.2

var x {1..2};

minimize f: 100*(x[2] - x[1]^2)^2 + (1 - x[1])^2;

data;
var x := 1 -1.2  2 1;
