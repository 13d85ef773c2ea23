# Problem 11 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A quadratic under three two-sided quadratic rows. The start has x5 = 35.32, which the printed
# value of f needs, in place of the printed 35.22.
# expect: status=optimal objective=-30665.53867 tol=1e-3
# start: objective=-30367.38

var x1 >= 78, <= 102, := 78.62;
var x2 >= 33, <= 45, := 33.44;
var x3 >= 27, <= 45, := 31.07;
var x4 >= 27, <= 45, := 44.18;
var x5 >= 27, <= 45, := 35.32;

minimize f: 5.3578547*x3^2 + 0.8356891*x1*x5 + 37.293239*x1 - 40792.141;
subject to g1: 0 <= 85.334407 + 0.0056858*x2*x5 + 0.0006262*x1*x4 - 0.0022053*x3*x5 <= 92;
subject to g2: 90 <= 80.51249 + 0.0071317*x2*x5 + 0.0029955*x1*x2 + 0.0021813*x3^2 <= 110;
subject to g3: 20 <= 9.300961 + 0.0047026*x3*x5 + 0.0012547*x1*x3 + 0.0019085*x3*x4 <= 25;
