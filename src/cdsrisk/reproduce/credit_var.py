"""The worked examples of section 24.9, "Credit VaR": Vasicek's formula and the rating thresholds."""

from cdsrisk.credit_risk import rating_thresholds, worst_case_default_rate
from cdsrisk.ratings import GRADES, SP_1981_2019
from cdsrisk.reproduce.figure import Figure

# The rating, the state that begins at the threshold, and the threshold.
_THRESHOLDS = (
    ("AAA", "AA", 1.2719),
    ("AAA", "A", 2.4089),
    ("AAA", "BBB", 2.8070),
    ("BBB", "AA", -3.7190),
    ("BBB", "A", -3.0618),
    ("BBB", "BBB", -1.7866),
    ("BBB", "default", 2.9290),
)


def figures() -> list[Figure]:
    rate = float(worst_case_default_rate(0.02, 0.1, 0.999))
    thresholds, beyond = rating_thresholds(SP_1981_2019), (*GRADES[1:], "default")
    return [
        Figure("Example 24.8", "99.9% worst-case default rate", 0.128, rate, 5e-4),
        Figure("Example 24.8", "99.9% credit VaR, millions", 5.13, 100 * (1 - 0.6) * rate, 5e-3),
        *(
            Figure(
                "Table 24.4",
                f"{rating} threshold into {state}",
                printed,
                float(thresholds[GRADES.index(rating), beyond.index(state)]),
                1e-4,
            )
            for rating, state, printed in _THRESHOLDS
        ),
    ]
