# The largest paddock along a wall, for a budget.
include costs.mod;
param budget default 60;
var along >= 0, := 1;
var out >= 0, := 1;
maximize area: along * out;
subject to spend: price['along'] * along + 2 * price['out'] * out <= budget;
subject to plot: along^2 + out^2 <= 1e4;
