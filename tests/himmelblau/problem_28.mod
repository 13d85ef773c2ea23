# Problem 28 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# Two equations as a sum of squares. Of its four zeros, this start leads to (3, 2).
# expect: status=optimal objective=0 tol=1e-8
# start: objective=106

var x {1..2};

minimize f: (x[1]^2 + x[2] - 11)^2 + (x[1] + x[2]^2 - 7)^2;

data;
var x := 1 1  2 1;
