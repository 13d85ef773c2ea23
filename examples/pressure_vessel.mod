# The lightest steel vessel, a cylinder with two hemispherical heads, for a given volume and
# pressure. The walls follow the thin-shell rules of the ASME code, section VIII, UG-27 and UG-32.
#
#   gradproj sweep examples/pressure_vessel.mod --grid volume=1:50:100 --grid pressure=0.5:5:100

param volume > 0 default 10;    # m^3
param pressure > 0 default 2;   # MPa
param stress := 138;            # allowed, MPa
param corrosion := 0.003;       # m
param density := 7.85;          # t/m^3
param pi := 4 * atan(1);

var radius >= 0.2, <= 1.2, := 1;    # m, inside; a wider vessel cannot go by road
var length >= 0, <= 12, := 3;       # m, of the cylinder
# Plate is rolled from 6 to 100 mm. The lightest small vessel is a sphere, whose shell has no length
# and so no weight: any thickness will then do, and only the bound keeps it sensible.
var shell >= 0.006, <= 0.1, := 0.02;    # m, thickness
var head >= 0.006, <= 0.1, := 0.01;     # m, thickness

minimize mass: density * pi * (
    length * ((radius + shell)^2 - radius^2) + 4/3 * ((radius + head)^3 - radius^3));

subject to capacity: pi * radius^2 * (length + 4/3 * radius) >= volume;
subject to hoop: pressure * (radius / (shell - corrosion) + 0.6) <= stress;
subject to dome: pressure * (radius / (head - corrosion) + 0.2) / 2 <= stress;
