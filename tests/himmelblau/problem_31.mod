# Problem 31 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A penalty form of problem 1. It is unbounded below beside the ellipse g = 0, so a long step can
# miss the local minimum at (1.795403, 1.377860).
# expect: status=optimal objective=0.1690426792 tol=1e-7
# start: objective=5.99

var x {1..2};
var g = 1 - x[1]^2/4 - x[2]^2;
var h = x[1] - 2*x[2] + 1;

minimize f: (x[1] - 2)^2 + (x[2] - 1)^2 + 0.04/g + h^2/0.2;

data;
var x := 1 2  2 2;
