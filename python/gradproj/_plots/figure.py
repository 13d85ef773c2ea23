"""The figure that a plot gets if the caller gives no axes."""

from matplotlib import pyplot
from matplotlib.axes import Axes


def new_axes() -> Axes:
    return pyplot.figure(figsize=(7.2, 5.4), layout="constrained").add_subplot()
