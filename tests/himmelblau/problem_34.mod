# Problem 34 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# Fletcher and Powell's helical valley. The angle jumps across x1 = 0 where x2 < 0.
# expect: status=optimal objective=0 tol=1e-8
# start: objective=2500

param pi := 4*atan(1);
var x {1..3};
var theta = atan(x[2]/x[1])/(2*pi) + (if x[1] < 0 then 0.5 else 0);

minimize f: 100*((x[3] - 10*theta)^2 + (sqrt(x[1]^2 + x[2]^2) - 1)^2) + x[3]^2;

data;
var x := 1 -1  2 0  3 0;
