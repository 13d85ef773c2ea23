# Fits a Hill curve to each row of a table, with limits that keep its constants meaningful. The
# table is simulated, and its column `compound` is carried through to the results.
#
#   gradproj sweep examples/dose_response.mod --table examples/dose_response.csv

set WELLS := 1..8;
param log_dose{w in WELLS} := -9.5 + w / 2;     # log10 mol/l
param response{WELLS};                          # per cent

var bottom >= 0, := 5;
var top <= 110, := 95;
var log_ec50 >= -10, <= -4, := -7;
var slope >= 0.3, <= 4, := 1;

minimize squared_error: sum{w in WELLS}
    (bottom + (top - bottom) / (1 + exp(log(10) * slope * (log_ec50 - log_dose[w]))) - response[w])^2;

subject to window: top - bottom >= 20;
