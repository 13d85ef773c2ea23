# Problem 33 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# Two peaks of height 3/e, at (0, 1) and (0, -1), from a start where f is almost flat. The exponent
# has squares, which the printed one omits.
# expect: status=optimal objective=1.103638324 tol=1e-6
# start: objective=1.164579e-4

var x {1..2};

maximize f: exp(-x[1]^2 - x[2]^2) * (2*x[1]^2 + 3*x[2]^2);

data;
var x := 1 2.5  2 2.5;
