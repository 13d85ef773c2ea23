"""Numbers, pandas labels and indexed names, as every other part of the package reads them."""
