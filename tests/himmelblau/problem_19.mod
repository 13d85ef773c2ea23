# Problem 19 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A quartic under linear equalities, from outside the box. The data are those of problem 119 of
# Hock and Schittkowski. The printed value at the start, 209.457, does not follow from them.
# expect: status=optimal objective=-244.8996975 tol=1e-5
# start: objective=-566766

set INDICES := 1..16;
set COUPLED within INDICES cross INDICES;
param b {i in 1..8, j in INDICES} default if j = i + 8 then 1 else 0;
param c {1..8};

var x {INDICES} >= 0, <= 5, := 10;
var u {j in INDICES} = x[j]^2 + x[j] + 1;

maximize f: -sum {j in INDICES} u[j]^2 - sum {(i,j) in COUPLED} u[i]*u[j];
subject to h {i in 1..8}: sum {j in INDICES} b[i,j]*x[j] = c[i];

data;
set COUPLED :=
  (1,*) 4 7 8 16  (2,*) 3 7 10  (3,*) 7 9 10 14  (4,*) 7 11 15  (5,*) 6 10 12 16  (6,*) 8 15
  (7,*) 11 13  (8,*) 10 15  (9,*) 12 16  (10,14)  (11,13)  (12,14)  (13,14);
param b:  1      2      3      4      5      6      7      8      9 :=
  1       0.22   0.20   0.19   0.25   0.15   0.11   0.12   0.13   .
  2       -1.46  .      -1.30  1.82   -1.15  .      0.80   .      .
  3       1.29   -0.89  .      .      -1.16  -0.96  .      -0.49  .
  4       -1.10  -1.06  0.95   -0.54  .      -1.78  -0.41  .      .
  5       .      .      .      -1.43  1.51   0.59   -0.33  -0.43  .
  6       .      -1.72  -0.33  .      1.62   1.24   0.21   -0.26  .
  7       1.12   .      .      0.31   .      .      1.12   .      -0.36
  8       .      0.45   0.26   -1.10  0.58   .      -1.03  0.10   . ;
param c := 1 2.5  2 1.1  3 -3.1  4 -3.5  5 1.3  6 2.1  7 2.3  8 -1.5;
