"""Records what NumPy, pandas and SciPy code does to expressions, as a model for the core."""

from . import dispatch, numpy_rules, operators

# Python runs this before it hands out any module of the package, so no expression lacks its rules.
dispatch.operators = operators
dispatch.numpy_rules = numpy_rules
