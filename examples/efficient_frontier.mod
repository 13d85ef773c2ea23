# The long-only portfolio of least variance for each expected return (Markowitz). The dual of
# `reward` is the slope of the frontier. The figures are made up.
#
#   gradproj sweep examples/efficient_frontier.mod --grid target=0.03:0.08:101 --duals

set ASSETS ordered;
param mean{ASSETS};
param volatility{ASSETS};
param correlation{ASSETS, ASSETS};
param target default 0.06;
param cap default 0.5;      # on the share of any one asset

var weight{ASSETS} >= 0, <= cap, := 1 / card(ASSETS);

minimize variance: sum{a in ASSETS, b in ASSETS}
    volatility[a] * volatility[b] * correlation[a,b] * weight[a] * weight[b];

subject to invested: sum{a in ASSETS} weight[a] = 1;
subject to reward: sum{a in ASSETS} mean[a] * weight[a] >= target;

data;
param: ASSETS: mean  volatility :=
  bills        0.020  0.01
  bonds        0.035  0.06
  credit       0.048  0.09
  property     0.062  0.15
  stocks       0.075  0.17
  emerging     0.092  0.24 ;

param correlation: bills bonds credit property stocks emerging :=
  bills             1.0   0.2   0.1    0.0     0.0    0.0
  bonds             0.2   1.0   0.6    0.1    -0.1   -0.1
  credit            0.1   0.6   1.0    0.4     0.4    0.4
  property          0.0   0.1   0.4    1.0     0.6    0.5
  stocks            0.0  -0.1   0.4    0.6     1.0    0.75
  emerging          0.0  -0.1   0.4    0.5     0.75   1.0 ;
