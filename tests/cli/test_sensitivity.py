import pytest
from command_line import run_rows

MODEL = """param p; param q; param r; param s; param t;
var x >= -5, <= s; var y; var z >= 0.1; var w;
{sense} f: {sign} ((x - 3)^2 + exp(p * y) + (z + 1)^2 + x * y / 2 + (w - 2 * p)^4 + w^2);
s.t. equal: x * z + y + w = q;
s.t. range: r <= y + w^2 / 4 - t * z <= r + 9;
s.t. became_bound: -2 * z <= -t;
s.t. idle: x + y <= 40 + p;"""
AT = {"p": 0.7, "q": 2.0, "r": 0.5, "s": 1.2, "t": 0.8}


@pytest.mark.parametrize("method", ["variable-metric", "rosen"])
@pytest.mark.parametrize(("sense", "sign"), [("minimize", ""), ("maximize", "-")])
def test_derivatives_match_central_differences_of_re_solves(write, sense, sign, method):
    step = 1e-4
    moved = [{**AT, name: AT[name] + way * step} for name in AT for way in (1, -1)]
    lines = [",".join(AT), *(",".join(map(str, row.values())) for row in [AT, *moved])]
    rows = run_rows(
        "sweep",
        write(MODEL.format(sense=sense, sign=sign)),
        "--table",
        write("\n".join(lines), "t.csv"),
        "--sensitivity",
        "--duals",
        "--method",
        method,
        "--tol",
        1e-10,
    )
    for k, name in enumerate(AT):
        for output in ("objective", "x", "y", "z", "w"):
            slope = (float(rows[1 + 2 * k][output]) - float(rows[2 + 2 * k][output])) / (2 * step)
            assert float(rows[0][f"d({output})/d({name})"]) == pytest.approx(slope, abs=1e-5)
    assert float(rows[0]["dual.equal"]) == pytest.approx(float(rows[0]["d(objective)/d(q)"]))
    assert float(rows[0]["dual.range"]) == pytest.approx(float(rows[0]["d(objective)/d(r)"]))
    assert float(rows[0]["dual.range"]) != 0 != float(rows[0]["dual.became_bound"])
    assert rows[0]["dual.idle"] == "0"


@pytest.mark.parametrize(("objective", "sign"), [("minimize f: x^2", 1), ("maximize f: -x^2", -1)])
def test_a_row_that_became_a_bound_keeps_its_dual(write, objective, sign):
    """x = -p / 2 where that is above 1, so f = p^2 / 4 and df/dp = p / 2."""
    model = write(f"param p; var x; {objective}; s.t. moving: -2 * x <= p; s.t. fixed: 3 * x >= 3;")
    rows = run_rows("sweep", model, "--grid", "p=-6:0:2", "--duals")
    duals = [float(row[name]) for row in rows for name in ("dual.moving", "dual.fixed")]
    assert duals == pytest.approx([-3 * sign, 0, 0, 2 / 3 * sign])


@pytest.mark.parametrize(
    "rest",
    [
        "minimize f: x^2 + y^2; s.t. weak: x + y >= p - 1;",
        "minimize f: x^2 + y^2; s.t. a: x + y >= p; s.t. dependent: 2 * x + 2 * y >= 2;",
        "minimize f: x^2 + y^2; s.t. a: x >= p; s.t. same_bound: x >= 1;",
        "minimize singular: (x + y - p)^2;",
        "minimize degenerate: (x - 1)^4 - (p - 1) * x + y^2;",
        "minimize f: x^2 + y^2; s.t. a: x >= p; s.t. meeting: x <= 1;",
    ],
)
def test_derivatives_that_do_not_exist_are_empty(write, rest):
    row = run_rows(
        "sweep", write("param p; var x; var y;" + rest), "--grid", "p=1:1:1", "--sensitivity"
    )[0]
    assert (row["status"], row["d(x)/d(p)"], row["d(objective)/d(p)"]) == ("optimal", "", "")


def test_a_variable_that_a_row_fixes_follows_it(write):
    model = write("param p; var x >= 0; minimize f: (x + 3)^2; s.t. c: x = p;")
    row = run_rows("sweep", model, "--grid", "p=2:2:1", "--sensitivity")[0]
    assert (row["d(objective)/d(p)"], row["d(x)/d(p)"]) == ("10", "1")


@pytest.mark.parametrize("backend", ["cpu", "reference"])
@pytest.mark.parametrize("method", ["variable-metric", "rosen"])
def test_more_columns_change_no_digit_of_the_others(hs71, method, backend):
    command = ["sweep", hs71, "--grid", "a=20:30:9", "--grid", "b=36:44:5"]
    command += ["--method", method, "--backend", backend]
    plain = run_rows(*command)
    for flags in (["--duals"], ["--sensitivity"], ["--duals", "--sensitivity"]):
        wider = run_rows(*command, *flags)
        assert len(wider[0]) > len(plain[0])
        assert [{column: row[column] for column in plain[0]} for row in wider] == plain
