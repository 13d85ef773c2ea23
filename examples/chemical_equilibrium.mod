# The equilibrium of steam reforming, by least Gibbs energy, for each mole of methane fed. The
# standard Gibbs energies of formation are rounded figures for 1000 K, extended linearly.
#
#   gradproj sweep examples/chemical_equilibrium.mod --grid temperature=800:1200:41 --grid steam=1:4:31

set SPECIES;
set ELEMENTS;
param atoms{SPECIES, ELEMENTS} default 0;
param energy{SPECIES};                      # kJ/mol at 1000 K
param entropy{SPECIES};                     # kJ/(mol K)
param temperature > 0 default 1000;         # K
param pressure > 0 default 5;               # bar
param steam > 0 default 2;                  # mol for each mol of methane
param R := 8.314462e-3;                     # kJ/(mol K)

var moles{SPECIES} >= 1e-12, := 0.5;
var total = sum{s in SPECIES} moles[s];

minimize gibbs: sum{s in SPECIES} moles[s] * (
    (energy[s] - entropy[s] * (temperature - 1000)) / (R * temperature)
    + log(pressure * moles[s] / total));

subject to balance{e in ELEMENTS}:
    sum{s in SPECIES} atoms[s,e] * moles[s] = atoms['CH4',e] + steam * atoms['H2O',e];

data;
set ELEMENTS := C H O;
param: SPECIES: energy  entropy :=
  CH4     19.5  -0.109
  H2O   -192.6  -0.055
  CO    -200.3   0.088
  CO2   -395.9   0.001
  H2       0     0 ;
param atoms: C H O :=
  CH4  1 4 .
  H2O  . 2 1
  CO   1 . 1
  CO2  1 . 2
  H2   . 2 . ;
