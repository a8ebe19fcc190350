"""What `cdsrisk reproduce` shows for the rating tree and for Hull and White's models."""

from collections import Counter

import pytest

from cdsrisk.credit_risk.structural import binary_spread
from cdsrisk.reproduce import hull_white, rating_tree


def test_hull_and_whites_tables():
    figures = hull_white.figures()
    assert [figure for figure in figures if figure.verdict == "fail"] == []
    assert Counter(figure.table.removeprefix("Hull-White ") for figure in figures) == {
        "Section 3.1": 1,
        "Section 3.1.5": 2,
        "Table 5.2": 12,
        "Table 5.3": 8,
        "Table 5.6": 60,
        "Table 5.7": 20,
        "Table 5.8": 20,
        "Table 5.9": 60,
    }

    def computed(table):
        return [figure.computed for figure in figures if figure.table.endswith(table)]

    # Independent recomputations, which are closer than the print.
    assert [f.computed for f in figures if f.misprint] == pytest.approx([188.3, 181.5], abs=0.5)
    assert computed("3.1.5") == pytest.approx([6.5025, 9.5610], abs=1e-4)
    assert computed("5.2")[:6] == pytest.approx(
        [0.022043, 0.024476, 0.026868, 0.029207, 0.031483, 0.029478], abs=1e-6
    )
    assert computed("5.2")[6:] == pytest.approx(
        [0.021954, 0.024199, 0.026387, 0.028510, 0.030556, 0.027945], abs=1e-6
    )
    assert computed("5.3")[:6:2] == pytest.approx([1.9449, 2.0723, 1.9906], abs=1e-4)
    assert computed("5.3")[6:] == pytest.approx([30.037, 40.000], abs=1e-3)


def test_the_binary_swap_of_case_a():
    spread = binary_spread(hull_white.rated_density("BBB"), hull_white.SWAP, hull_white.treasury)
    assert spread == pytest.approx(0.028084, abs=1e-6)


def test_table_4_is_shown_as_a_misprint_beside_the_sound_values():
    figures = rating_tree.figures()
    assert [figure.verdict for figure in figures] == ["misprint"] * 14 + ["ok"] * 7
    values = [2.9988, 3.7779, 4.5683, 5.9672, 13.1510, 20.4086, 25.9821]
    spreads_bp = [62.26, 78.94, 96.07, 127.07, 299.36, 497.36, 674.35]
    assert [figure.computed for figure in figures[:7]] == pytest.approx(values, abs=1e-4)
    assert [figure.computed * 400 for figure in figures[7:14]] == pytest.approx(spreads_bp, abs=0.005)
