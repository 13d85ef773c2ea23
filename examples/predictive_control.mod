# Model predictive control of a cart with a limited force and a speed limit. Sweeping the initial
# state tabulates the control law, which is the column force[0].
#
#   gradproj sweep examples/predictive_control.mod --grid position0=-4:4:81 --grid speed0=-1.5:1.5:31

param horizon := 12;
param dt := 0.25;
param position0 default 3;
param speed0 default 0;

var force{0..horizon-1} >= -1, <= 1;

# Defined variables are not unknowns, so the states cost nothing but their rows.
var speed{t in 0..horizon} = speed0 + dt * sum{k in 0..t-1} force[k];
var position{t in 0..horizon} = position0 + dt * sum{k in 0..t-1} (speed[k] + speed[k+1]) / 2;

minimize cost: sum{t in 1..horizon} (position[t]^2 + 0.3 * speed[t]^2 + 0.1 * force[t-1]^2)
    + 5 * (position[horizon]^2 + speed[horizon]^2);

subject to limit{t in 1..horizon}: -1.5 <= speed[t] <= 1.5;
