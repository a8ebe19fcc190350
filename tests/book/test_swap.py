import pytest

from tests.book.books import position, quotes_of, valued


@pytest.mark.parametrize("entity", ["Acme", "CDX IG 42"])
def test_a_forward_start_accrues_from_its_own_day_and_a_standard_trade_from_the_last_coupon(entity):
    dates = {
        "1 started": ("2024-01-10", "2024-06-26"),
        "2 started before the coupon": ("2024-01-10", "2024-05-15"),
        "3 waiting": ("2024-01-10", "2024-09-20"),
        "4 stepped in on Monday": ("2024-06-21", "2024-06-24"),
    }
    held = [
        position(name, entity, trade_date=traded, effective_date=start)
        for name, (traded, start) in dates.items()
    ]
    tables, _ = valued(quotes_of(entity, {"5Y": 100}), held)
    assert (tables["valuations"]["accrued"] * 360 / -1e5).tolist() == pytest.approx([3, 9, 0, 9])
