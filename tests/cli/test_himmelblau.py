"""Appendix A of Himmelblau (1972)."""

import pytest
from command_line import ROOT, assert_expected

MODELS = sorted((ROOT / "tests/himmelblau").glob("*.mod"))


@pytest.mark.parametrize("backend", ["reference", "cpu"])
@pytest.mark.parametrize("model", MODELS, ids=lambda path: path.stem)
def test_the_computed_optimum_is_reached(model, backend):
    assert_expected(model, "--backend", backend)
