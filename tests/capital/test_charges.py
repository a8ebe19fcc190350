import numpy as np
import pandas as pd
import pytest

from cdsrisk import capital
from cdsrisk.capital import SCENARIOS, rules
from cdsrisk.errors import ModelError
from tests.capital import plain


def test_the_worked_example_of_delta():
    buckets = [
        rules.credit_bucket(*name) for name in [("Financials", "A"), ("financials", "BBB-"), ("Energy", "NR")]
    ]
    weighted = [s * rules.credit_weight(b, "NR", False) for s, b in zip([-40, 20, -10], buckets, strict=True)]
    assert buckets == [3, 3, 12]
    charge = capital.csr_delta(buckets, ["A", "B", "C"], [5, 3, 5], weighted)
    assert charge.amounts == pytest.approx([2.198579, 2.148255, 2.096724], abs=5e-7)


def test_the_worked_example_of_default_risk():
    jumps = np.array([7.3, -4, -2.7]) * rules.maturity_scale([5, 73 / 365, 5])
    weights = [rules.default_weight(notch) for notch in ("BBB", "BBB", "BB")]
    tiers = ["senior", "subordinated", "senior"]
    charge = capital.default_risk_charge(["corporates"] * 3, ["A", "A", "B"], tiers, jumps, weights)
    assert charge.amounts == pytest.approx([0.0945] * 3)


def test_a_tenor_is_split_between_its_vertices():
    shares = rules.vertex_shares([0.25, 7, 30], rules.CREDIT["vertices"])
    assert shares == pytest.approx(np.array([[1, 0, 0, 0, 0], [0, 0, 0, 0.6, 0.4], [0, 0, 0, 0, 1]]))


def test_the_multiplier_rises_from_the_fifth_exception():
    assert [rules.multiplier(n) for n in (0, 4, 5, 6, 7, 8, 9, 10, 99)] == [
        1.5,
        1.5,
        1.7,
        1.76,
        1.83,
        1.88,
        1.92,
        2,
        2,
    ]


def test_unknown_buckets_and_tiers_are_refused():
    with pytest.raises(ModelError, match="from 1 to 18"):
        capital.csr_delta([0], ["A"], [5], [1])
    with pytest.raises(ModelError, match="junior"):
        capital.default_risk_charge(["corporates"], ["A"], ["junior"], [1], [1])


def charged(component, rows):
    bucket, name, label, amount = (rows[c].to_numpy() for c in ("bucket", "risk_factor", "label", "amount"))
    if component == "drc":
        return capital.default_risk_charge(bucket, name, label, amount, rows["risk_weight"])
    point = label == "up" if component == "csr_curvature" else label
    return getattr(capital, component)(bucket, name, point, amount)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("component", "labels"),
    [
        ("csr_delta", ["1", "5"]),
        ("csr_vega", ["0.5", "1", "3"]),
        ("csr_curvature", ["up", "down"]),
        ("drc", ["senior", "subordinated"]),
    ],
)
def test_hedged_books_match_the_sum_over_pairs_and_its_derivatives(component, labels, seed):
    rng = np.random.default_rng(seed)
    name = rng.integers(0, 24, 60)
    bucket = rng.choice([1, 3, 8, 11, 12, 16, 17, 18], 24)[name]
    # Odd seeds hold names against indices, which makes the first sum under the root negative.
    amount = rng.normal(np.where(bucket > 16, -4, 2) * (seed % 2))
    weight = 0.1 + name if component == "drc" else 1.0
    columns = {"bucket": bucket.astype(str), "risk_factor": name, "label": rng.choice(labels, 60)}
    rows = pd.DataFrame(columns | {"amount": amount, "risk_weight": weight})
    charge = charged(component, rows)
    assert charge.amounts == pytest.approx([plain.charge(component, rows, s) for s in SCENARIOS])
    if component != "drc":
        grown = plain.charge(component, rows.assign(amount=amount * (1 + 1e-7 * (name < 9))), "medium")
        slope = (grown - charge.amounts[1]) / 1e-7
        assert charge.contributions[1, name < 9].sum() == pytest.approx(slope, abs=1e-4)


def validation_case(rows):
    kind, name, amount = rows["RiskType"][0], rows["Qualifier"], rows["Amount"].astype(float)
    bucket, first, second, quality = (rows[c] for c in ("Bucket", "Label1", "Label2", "CreditQuality"))
    if kind == "DRC_NS":
        notches = [{"UNRATED": "NR", "DEFAULTED": "D"}.get(q, q) for q in quality]
        weights = [0 if notch == "ZERO_RW" else rules.default_weight(notch) for notch in notches]
        days = (rows["EndDate"].astype("datetime64[D]") - np.datetime64("2024-04-01")).astype(int)
        tiers = [tier.lower().replace("non-senior", "subordinated") for tier in second]
        return capital.default_risk_charge(
            bucket, name, tiers, amount * rules.maturity_scale(days / 365), weights
        )
    if kind == "FX_DELTA":
        return capital.fx_delta(name, amount * [rules.fx_weight(currency, "USD", True) for currency in name])
    if kind == "GIRR_DELTA":
        kinds = [{"INFL": "inflation", "XCCY": "basis"}.get(label, "rate") for label in first]
        vertices = [float(label) if k == "rate" else None for label, k in zip(first, kinds, strict=True)]
        weights = [rules.rate_weight(c, v, "USD", True) for c, v in zip(name, vertices, strict=True)]
        return capital.girr_delta(name, vertices, amount * weights, second, kinds)
    if kind == "CSR_NS_CURV":
        return capital.csr_curvature(bucket, name, first == "UP", amount)
    if kind == "CSR_NS_VEGA":
        return capital.csr_vega(bucket, name, first, amount)
    weights = [rules.credit_weight(int(b), q, True) for b, q in zip(bucket, quality, strict=True)]
    return capital.csr_delta(bucket, name, first, amount * weights, second)


def test_every_validation_case_matches(real_data):
    count = 0
    for source in ("published", "hedged"):
        inputs = pd.read_csv(real_data / f"capital/{source}_inputs.csv", dtype=str, keep_default_na=False)
        columns, cases = {c: inputs[c].to_numpy(object) for c in inputs}, inputs.groupby("CaseID").indices
        for case in pd.read_csv(
            real_data / f"capital/{source}_expected.csv", dtype={"CaseID": str}
        ).itertuples():
            charge = validation_case({c: values[cases[case.CaseID]] for c, values in columns.items()})
            expected = [case.Medium] * 3 if case.RiskType == "DRC_NS" else [case.Low, case.Medium, case.High]
            assert charge.amounts == pytest.approx(expected, rel=1e-9, abs=1e-9), case.CaseID
            count += 1
    assert count == 1213
