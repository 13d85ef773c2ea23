# Problem 17 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# An objective that is undefined just outside the box.
# expect: status=optimal objective=-45.77846971 tol=1e-6
# start: objective=-43.13434

var x {1..10} >= 2.001, <= 9.999, := 9;

minimize f: sum {i in 1..10} (log(x[i] - 2)^2 + log(10 - x[i])^2) - (prod {i in 1..10} x[i])^0.2;
