"""A model whose answer is known: the tank of least area for a volume."""

import gradproj as gp
import numpy as np


def tank(**bounds):
    m = gp.Model()
    x = m.variable("x", 2, lower=0, start=1, **bounds)
    volume = m.parameter("volume", 10)
    m.minimize(x[0] ** 2 + x[0] * x[1])
    m.subject_to(np.pi * x[0] ** 2 * x[1] == volume, name="fill")
    return m


def radius(volume):
    return np.cbrt(np.asarray(volume, dtype=float) / (2 * np.pi))
