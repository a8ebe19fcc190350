import pytest

from cdsrisk.reproduce import credit_var, forms


def test_every_figure_is_reproduced_but_two_misprints():
    figures = [*forms.figures(), *credit_var.figures()]
    assert len(figures) == 14 + 49 + 9
    doubtful = {
        figure.item: (figure.verdict, figure.computed) for figure in figures if figure.verdict != "ok"
    }
    assert doubtful == {
        "CCC survival": ("misprint", pytest.approx(0.7318)),
        "BB to BB": ("misprint", pytest.approx(0.994598, abs=5e-7)),
    }
