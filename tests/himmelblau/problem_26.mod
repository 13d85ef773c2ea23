# Problem 26 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# Powell's quartic, whose Hessian is singular at the minimum, from the first of two starts.
# expect: status=optimal objective=0 tol=1e-8
# start: objective=215

var x {1..4};

minimize f: (x[1] + 10*x[2])^2 + 5*(x[3] - x[4])^2 + (x[2] - 2*x[3])^4 + 10*(x[1] - x[4])^4;

data;
var x := 1 3  2 -1  3 0  4 1;
