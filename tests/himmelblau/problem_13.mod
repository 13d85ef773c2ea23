# Problem 13 of D. M. Himmelblau, Applied Nonlinear Programming (1972), Appendix A.
# The five-variable form, with k26 = -26237 for the printed -26.237. The optimum is better than the
# printed 5280254.
# expect: status=optimal objective=5280335.13 tol=0.5
# start: objective=2351243.48

param k {1..35};
param lower {1..5};
param upper {1..5};
var x {j in 1..5} >= lower[j], <= upper[j];

# The constants form seven affine functions of x2 to x5. The book's y1 to y4 are affine[1..4].
var affine {r in 0..6} = k[5*r + 1] + sum {j in 2..5} k[5*r + j]*x[j];
var x6 = affine[0]*x[1], >= 0, <= 294000;
var x7 = (affine[1] + affine[2] + affine[3])*x[1], >= 0, <= 294000;
var x8 = affine[5]*x[1] + x6 + x7, >= 0, <= 277200;

maximize f: (50*affine[1] + 9.583*affine[2] + 20*affine[3] + 15*affine[4] - 852960
  - 38100*(x[2] + 0.01*x[3]) + affine[6])*x[1] - 24345 + 15*x6;

data;
param:  lower  upper  x :=
  1     0      5      2.52
  2     1.2    2.4    2
  3     20     60     37.5
  4     9      9.3    9.25
  5     6.5    7      6.8;
param k :=
  1 -145421.402   2 2931.1506     3 -40.427932    4 5106.192     5 15711.36
  6 -161622.577   7 4176.15328    8 2.8260078     9 9200.476     10 13160.295
  11 -21686.9194  12 123.56928    13 -21.1188894  14 706.834     15 2898.573
  16 28298.388    17 60.81096     18 31.242116    19 329.574     20 -2882.082
  21 74095.3845   22 -306.262544  23 16.243649    24 -3094.252   25 -5566.2628
  26 -26237       27 99           28 -0.42        29 1300        30 2100
  31 925548.252   32 -61968.8432  33 23.3088196   34 -27097.648  35 -50843.766;
