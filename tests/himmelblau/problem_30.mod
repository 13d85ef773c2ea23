# Problem 30 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A curved valley in three variables.
# expect: status=optimal objective=0 tol=1e-8
# start: objective=8.4

var x {1..3};

minimize f: 100*(x[3] - ((x[1] + x[2])/2)^2)^2 + (1 - x[1])^2 + (1 - x[2])^2;

data;
var x := 1 -1.2  2 2  3 0;
