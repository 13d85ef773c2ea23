# Problem 24 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# The nearest point to (2, 1) between a parabola and a line.
# expect: status=optimal objective=1 tol=1e-6
# start: objective=1

var x {1..2} := 2;

minimize f: (x[1] - 2)^2 + (x[2] - 1)^2;
subject to parabola: x[2] >= x[1]^2;
subject to line: x[1] + x[2] <= 2;
