# Problem 3 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A fitted surface, from an infeasible start. The coefficients have more digits than in the book,
# and that of x1^3 x2^2 is -6.3e-9, not the printed -6.3e-8. There is another local maximum,
# 8.197517 at (13.5626, 51.6125).
# expect: status=optimal objective=58.903436 tol=1e-5
# start: objective=-82.82783

var x1 >= 0, <= 75, := 90;
var x2 >= 0, <= 65, := 10;

# c[i,j] multiplies x1^i x2^j.
param c {0..4, 0..4} default 0;

maximize f: sum {i in 0..4, j in 0..4} c[i,j] * x1^i * x2^j
  - 28.1064434908/(x2 + 1) - 2.8673112392*exp(0.0005*x1*x2);
subject to hyperbola: x1*x2 >= 700;
subject to parabola: x2 >= 5*(x1/25)^2;
subject to side: (x2 - 50)^2 >= 5*(x1 - 55);

data;
param c:  0              1              2             3             4 :=
  0       75.1963666677  -6.8306567613  0.2564581253  -3.460403e-3  1.35139e-5
  1       -3.8112755343  0.0302344793   3.405462e-4   -1.6638e-6    .
  2       0.1269366345   -1.2813448e-3  -5.2375e-6    .             .
  3       -2.0567665e-3  3.52559e-5     -6.3e-9       7e-10         .
  4       1.0345e-5      -2.266e-7      .             .             . ;
