# Problem 35 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# Beale's function.
# expect: status=optimal objective=0 tol=1e-8
# start: objective=0.529781

param c {1..3};
var x {1..2};

minimize f: sum {i in 1..3} (c[i] - x[1]*(1 - x[2]^i))^2;

data;
var x := 1 2  2 0.2;
param c := 1 1.5  2 2.25  3 2.625;
