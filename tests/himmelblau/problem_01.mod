# Problem 1 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# The nearest point to (2, 1) on a chord of an ellipse.
# expect: status=optimal objective=1.393464981 tol=1e-6
# start: objective=1

var x {1..2} := 2;

minimize f: (x[1] - 2)^2 + (x[2] - 1)^2;
subject to line: x[1] - 2*x[2] + 1 = 0;
subject to ellipse: x[1]^2/4 + x[2]^2 <= 1;
