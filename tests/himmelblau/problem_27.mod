# Problem 27 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# Minimisers that are not isolated. The last bracket has x1 and x2 the other way round than printed,
# as the printed value at the start needs.
# expect: status=optimal objective=0 tol=1e-8
# start: objective=26656.13

var x {1..2};

minimize f: (x[1]*x[2])^2 * (1 - x[1])^2 * (1 - x[2] - x[1]*(1 - x[1])^5)^2;

data;
var x := 1 -1.2  2 1;
