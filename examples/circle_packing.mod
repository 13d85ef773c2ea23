# Spreads points over the unit square as far apart as possible, which packs equal circles in a
# square. There are very many local optima. For 10 points the best distance is 0.42128.
#
#   gradproj multistart examples/circle_packing.mod --starts 2000

param count := 10;

var x{i in 1..count} >= 0, <= 1, := i / (count + 1);
var y{i in 1..count} >= 0, <= 1, := (3 * i mod count) / count;
var distance >= 0, <= 1, := 0.1;

maximize spread: distance;

subject to apart{i in 1..count, k in 1..i-1}: (x[i] - x[k])^2 + (y[i] - y[k])^2 >= distance^2;
