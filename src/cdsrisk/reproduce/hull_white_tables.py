"""The printed inputs and results of Hull and White's examples."""

from cdsrisk.credit_risk.structural.densities import Claim

MATURITIES = (1, 2, 3, 4, 5, 10)
RATINGS = ("AAA", "AA", "A", "BBB")
CORRELATIONS = (0.0, 0.2, 0.4, 0.6, 0.8)
BASKET_SIZES = (1, 2, 5, 10)

TABLE_5_2: dict[Claim, tuple[float, ...]] = {
    "no_default_value": (0.0220, 0.0245, 0.0269, 0.0292, 0.0315, 0.0295),
    "face_plus_accrued": (0.0219, 0.0242, 0.0264, 0.0285, 0.0305, 0.0279),
}
"""A BBB issuer's default densities, by claim and maturity."""

TABLE_5_3 = {"A": (1.944, 1.945), "B": (2.071, 1.945), "C": (1.990, 1.945), "D": (29.98, 40.00)}
"""Spreads in percent, by equations 3.10 and 3.13."""

TABLE_5_4 = {
    "AAA": (50, 52, 54, 56, 58, 62),
    "AA": (70, 72, 74, 76, 78, 82),
    "A": (100, 105, 110, 115, 120, 130),
    "BBB": (160, 170, 180, 190, 200, 220),
}
"""Bond spreads in basis points, by maturity. The last row is also Table 5.1."""

TABLE_5_6 = {
    2: (
        (0.00, 0.00, 0.00, 0.00),
        (0.03, 0.04, 0.04, 0.05),
        (0.09, 0.10, 0.11, 0.12),
        (0.19, 0.21, 0.22, 0.24),
        (0.35, 0.37, 0.40, 0.43),
    ),
    5: (
        (0.00, 0.00, 0.00, 0.00),
        (0.06, 0.06, 0.07, 0.08),
        (0.14, 0.15, 0.16, 0.18),
        (0.24, 0.26, 0.29, 0.31),
        (0.39, 0.42, 0.47, 0.50),
    ),
    10: (
        (0.00, 0.00, 0.00, 0.00),
        (0.08, 0.08, 0.10, 0.10),
        (0.17, 0.18, 0.21, 0.22),
        (0.28, 0.30, 0.34, 0.36),
        (0.41, 0.45, 0.51, 0.55),
    ),
}
"""Default correlations with a BBB name, by years, index correlation and the other name's rating."""

TABLE_5_7 = (
    (194.4, 194.4, 194.4, 194.4),
    (191.6, 190.7, 189.3, 186.6),
    (188.1, 186.2, 182.7, 176.7),
    (184.2, 180.8, 174.5, 163.5),
    (181.3, 176.0, 164.7, 145.2),
)
"""Simulated spreads in basis points, by index correlation and the counterparty's rating."""

TABLE_5_8 = (
    (194.0, 193.9, 193.7, 193.2),
    (191.0, 190.2, 190.2, 185.6),
    (186.7, 184.8, 184.8, 175.8),
    (181.0, 177.7, 171.7, 163.2),
    (173.5, 168.1, 158.5, 145.3),
)
"""The same by equation 4.11."""

TABLE_5_9 = {
    0.1: (
        (196, 390, 959, 1877),
        (196, 376, 848, 1492),
        (196, 357, 730, 1174),
        (196, 332, 604, 888),
        (196, 296, 460, 608),
    ),
    0.3: (
        (194, 386, 946, 1842),
        (194, 371, 826, 1441),
        (194, 351, 707, 1122),
        (194, 325, 582, 844),
        (194, 289, 444, 580),
    ),
    0.5: (
        (192, 380, 925, 1779),
        (192, 363, 794, 1366),
        (192, 342, 672, 1050),
        (192, 315, 551, 786),
        (192, 280, 420, 542),
    ),
}
"""First-to-default spreads in basis points, by recovery, index correlation and the basket's size."""
