import great_expectations as gx
import pytest

from cdsrisk.errors import UnfinishedFileError
from tests.ingest.rows import HEADER, messages, quotes_file, spread_on

POSITIONS = "position_id,entity,side,coupon_bp,maturity,notional"


def unended(*rows, header=HEADER):
    return "\n".join([header, *(f"2024-06-28,{row}" for row in rows)])


@pytest.mark.parametrize(
    ("written", "evidence"),
    [
        (unended("Bor,5Y,80.10", "Cob,5Y,95.25", "Dun,5Y,43"), "fewer decimals"),
        (unended("Bor,5Y,80.10", "Cob,5Y,95.25", "Dun,5Y,431.8"), "fewer decimals"),
        (unended("Bor,5Y,80,USD", "Dun,5Y,43", header=f"{HEADER},currency"), "fewer cells"),
        (unended("Bor,5Y,80", "Du"), "fewer cells"),
        (unended("Bor,5Y,80", "Acme,5Y,10"), "10 bp where the one before was 106.27"),
    ],
)
def test_a_file_cut_in_its_last_line_is_refused(run, written, evidence):
    with pytest.raises(UnfinishedFileError, match=rf"quotes/b\.csv looks cut short: .*{evidence}"):
        run({**quotes_file(), "quotes/b.csv": written})


def test_a_whole_file_needs_no_line_break_and_one_with_it_is_believed(run):
    files = {
        "quotes/b.csv": unended("Bor,5Y,80.15", "Cob,5Y,95.25", "Dun,5Y,120"),
        "quotes/c.csv": unended("Eel,5Y,80.10", "Fen,5Y,43") + "\n",
        "quotes/d.csv": unended("Gum,5Y,80.10", "Hay,5Y,81.10") + "\nSource: a vendor",
        "credit_events/a.csv": "entity,event_date,auction_date,final_price\nAcme,2024-06-03",
    }
    ingested = run(files, quality={"max_bad_share": 1})
    assert [spread_on(ingested, "2024-06-28", name) for name in ("Dun", "Fen")] == [[120], [43]]
    assert "cut" not in messages(ingested)


def test_a_short_last_notional_is_pointed_out(run):
    rows = [f"P{n},Acme,buy,100,2029-06-20,{size}" for n, size in enumerate([5_000_000] * 3 + [500])]
    ingested = run({**quotes_file(), "positions/a.csv": "\n".join([POSITIONS, *rows])})
    assert "positions/a.csv: It ends in 500" in messages(ingested, "warning")


def test_a_file_that_grows_during_validation_is_refused(run, tmp_path, monkeypatch):
    get_context = gx.get_context

    def while_the_vendor_writes(*arguments, **options):
        with (tmp_path / "inputs/quotes/a.csv").open("a") as stream:
            stream.write("2024-06-28,Borealis,5Y,80\n")
        return get_context(*arguments, **options)

    monkeypatch.setattr(gx, "get_context", while_the_vendor_writes)
    with pytest.raises(UnfinishedFileError, match="changed while"):
        run(quotes_file())
