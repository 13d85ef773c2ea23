# Problem 5 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A concave quadratic on the circle where a plane cuts a sphere, from the first of two starts.
# expect: status=optimal objective=961.7151721 tol=1e-4
# start: objective=976

var x {1..3} >= 0, := 2;

minimize f: 1000 - x[1]^2 - 2*x[2]^2 - x[3]^2 - x[1]*x[2] - x[1]*x[3];
subject to sphere: sum {i in 1..3} x[i]^2 = 25;
subject to plane: 8*x[1] + 14*x[2] + 7*x[3] = 56;
