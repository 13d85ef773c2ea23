# Problem 6 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# A chemical equilibrium of seven groups, here named a to g. Rows 14 and 16 of the book force
# groups e and g to zero, which leaves no interior, so those rows and groups are removed; with them
# the objective at the start is the book's -30.958. Some components of the optimum are below 1e-12,
# and the lower bound only keeps the logarithm defined. The optimum is better than the printed
# -1910.361, whose point misses row 11.
# expect: status=optimal objective=-1910.372012 tol=1e-3
# start: objective=-31.99876

set GROUPS;
param size {GROUPS};
set SPECIES := {k in GROUPS, j in 1..size[k]};
param energy {SPECIES} default 0;

var x {SPECIES} >= 1e-12, := 0.1;
var total {k in GROUPS} = sum {j in 1..size[k]} x[k,j];
var a {j in 1..size['a']} = x['a',j];
var b {j in 1..size['b']} = x['b',j];
var c {j in 1..size['c']} = x['c',j];
var d {j in 1..size['d']} = x['d',j];
var f {j in 1..size['f']} = x['f',j];

minimize free_energy: sum {(k,j) in SPECIES} x[k,j] * (energy[k,j] + log(x[k,j]/total[k]));

subject to h1: a[1] + b[1] + c[1] + c[15] + 2*c[16] + 3*c[17] + 4*c[18] = 0.6529581;
subject to h2: a[2] + b[2] + c[2] + sum {j in 10..12} (b[j] + c[j]) + f[2] = 0.281941;
subject to h3: a[3] + b[3] + c[3] = 3.705233;
subject to h4: a[4] + sum {j in {4, 9, 11}} (b[j] + c[j]) - b[12] - c[12] + d[1] - d[3] - f[2]
  = 47.00022;
subject to h5: a[4] + b[5] + c[5] + sum {j in 9..12} (b[j] + c[j]) = 47.02972;
subject to h6: b[6] + c[6] = 0.08005;
subject to h7: b[7] + c[7] = 0.08813;
subject to h8: b[8] + c[8] = 0.04829;
subject to h9: b[13] = 0.0155;
subject to h10: c[13] = 0.0211275;
subject to h11: sum {j in 14..18} c[j] = 0.0022725;
subject to h12: b[4] - b[5] - b[6] + b[7] + b[8] - b[10] - 2*b[12] - b[13]
  = 4*c[14] + 3*c[15] + 2*c[16] + c[17];
subject to h13: d[1] + d[2] + d[3] = c[15] + 2*c[16] + 3*c[17] + 4*c[18];
subject to h15: f[1] + f[2] = 4*d[3];

data;
param: GROUPS: size := a 4  b 13  c 18  d 3  f 2;
param energy :=
  [a,*]  2 -7.69  3 -11.52  4 -36.60
  [b,*]  1 -10.94  8 2.5966  9 -39.39  10 -21.35  11 -32.84  12 6.26
  [c,*]  1 10.45  3 -0.50  7 2.2435  9 -39.39  10 -21.49  11 -32.84  12 6.12
         15 -1.9028  16 -2.8889  17 -3.3622  18 -7.4854
  [d,*]  1 -15.639  3 21.81
  [f,*]  2 11.959;
