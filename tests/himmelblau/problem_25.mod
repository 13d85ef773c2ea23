# Problem 25 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A separable quadratic.
# expect: status=optimal objective=0 tol=1e-8
# start: objective=45

var x {1..2};

minimize f: 4*(x[1] - 5)^2 + (x[2] - 6)^2;

data;
var x := 1 8  2 9;
