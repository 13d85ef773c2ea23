# Problem 16 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# The largest hexagon of unit diameter. The maximiser is not unique.
# expect: status=optimal objective=0.8660254038 tol=1e-6
# start: objective=0

var x {i in 1..9} >= if i = 9 then 0 else -Infinity, := 1;

maximize area: 0.5*(x[1]*x[4] - x[2]*x[3] + x[3]*x[9] - x[5]*x[9] + x[5]*x[8] - x[6]*x[7]);
subject to from_origin {i in {3, 5}}: x[i]^2 + x[i+1]^2 <= 1;
subject to height: x[9]^2 <= 1;
subject to from_top {i in {1, 7}}: x[i]^2 + (x[i+1] - x[9])^2 <= 1;
subject to across {i in {1, 3}, j in {5, 7}}: (x[i] - x[j])^2 + (x[i+1] - x[j+1])^2 <= 1;
subject to turn {i in {1, 5}}: x[i]*x[i+3] - x[i+1]*x[i+2] >= 0;
subject to right_side: x[3]*x[9] >= 0;
subject to left_side: x[5]*x[9] <= 0;
