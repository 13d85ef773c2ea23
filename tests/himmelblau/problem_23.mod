# Problem 23 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# Bracken and McCormick's assignment of five kinds of weapon to twenty targets. The printed 1732
# is unsigned and belongs to whole allocations. No start is printed, so it is the origin.
# expect: status=optimal objective=-1735.56958 tol=1e-3
# start: objective=0

set KINDS := 1..5;
set TARGETS := 1..20;
set COVERED within TARGETS;
param miss {KINDS, TARGETS} > 0, <= 1;
param worth {TARGETS};
param least {COVERED};
param stock {KINDS};

var x {KINDS, TARGETS} >= 0;

minimize f: sum {j in TARGETS} worth[j]*(prod {i in KINDS} miss[i,j]^x[i,j] - 1);
subject to cover {j in COVERED}: sum {i in KINDS} x[i,j] >= least[j];
subject to supply {i in KINDS}: sum {j in TARGETS} x[i,j] <= stock[i];

data;
param stock := 1 200  2 100  3 300  4 150  5 250;
param: COVERED: least := 1 30  6 100  10 40  14 50  15 70  16 35  20 10;
param worth :=
  1 60   2 50   3 50    4 75    5 40    6 60    7 35    8 30    9 25    10 150
  11 30  12 45  13 125  14 200  15 200  16 130  17 100  18 100  19 100  20 150;
param miss (tr):
      1     2     3     4     5 :=
  1   1     0.84  0.96  1     0.92
  2   0.95  0.83  0.95  1     0.94
  3   1     0.85  0.96  1     0.92
  4   1     0.84  0.96  1     0.95
  5   1     0.85  0.96  1     0.95
  6   0.85  0.81  0.90  1     0.98
  7   0.90  0.81  0.92  1     0.98
  8   0.85  0.82  0.91  1     1
  9   0.80  0.80  0.92  1     1
  10  1     0.86  0.95  0.96  0.90
  11  1     1     0.99  0.91  0.95
  12  1     0.98  0.98  0.92  0.96
  13  1     1     0.99  0.91  0.91
  14  1     0.88  0.98  0.92  0.98
  15  1     0.87  0.97  0.98  0.99
  16  1     0.88  0.98  0.93  0.99
  17  1     0.85  0.95  1     1
  18  0.95  0.84  0.92  1     1
  19  1     0.85  0.93  1     1
  20  1     0.85  0.92  1     1;
