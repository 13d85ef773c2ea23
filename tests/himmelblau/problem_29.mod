# Problem 29 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# The start leads to a local minimum at (0.285816, 0.279326). The zero is at
# (-21.026652, -36.760009).
# expect: status=optimal objective=5.922562761 tol=1e-6
# start: objective=3330769

var x {1..2};

minimize f: (x[1]^2 + 12*x[2] - 1)^2 + (49*x[1]^2 + 49*x[2]^2 + 84*x[1] + 2324*x[2] - 681)^2;

data;
var x := 1 1  2 1;
