"""Draws pressure_vessel.png, the picture in the README."""

from pathlib import Path

import gradproj as gp
import numpy as np

HERE = Path(__file__).parent

model = gp.Model.read(HERE / "../../examples/pressure_vessel.mod")
table = gp.grid(volume=np.linspace(0.6, 16, 1000), pressure=np.linspace(0.05, 2, 1000))
ax = gp.sweep(model, table).plot()
ax.set(xlabel="volume (m³)", ylabel="pressure (MPa)", title="A million lightest pressure vessels")
ax.figure.axes[-1].set_ylabel("mass (t)")
ax.figure.savefig(HERE / "pressure_vessel.png", dpi=110)
