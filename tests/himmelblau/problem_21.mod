# Problem 21 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A fit that starts on a plateau: the gradient there has norm 2e-8. The minimum is at (50, 25, 1.5).
# expect: status=optimal objective=0 tol=1e-8
# start: objective=32.835

param u {i in 1..99} := 25 + (-50*log(0.01*i))^(1/1.5);

var x1 >= 0.1, <= 100, := 100;
var x2 >= 0, <= 25.6, := 12.5;
var x3 >= 0, <= 5, := 3;

minimize f: sum {i in 1..99} (exp(-(u[i] - x2)^x3/x1) - 0.01*i)^2;
