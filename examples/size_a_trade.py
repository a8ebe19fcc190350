"""How much five-year protection can the desk sell on a name before it breaches a limit?

python examples/size_a_trade.py WORKSPACE ENTITY
"""

import sys

import cdsrisk

LOT, MOST_LOTS = 1_000_000, 256


def main(folder: str, entity: str) -> None:
    desk = cdsrisk.open(folder)
    trade = {
        "entity": entity,
        "side": "sell",
        "coupon_bp": 100,
        "maturity": f"{desk.dates[-1].year + 5}-06-20",
    }

    def breaches(lots: int) -> list[str]:
        """The limits that the trade would take over their amount, or further over it."""
        answer = desk.what_if(trade | {"notional": lots * LOT})
        limits = answer[answer["measure"].str.endswith("_limit")]
        worse = limits[(limits["after"] > 1) & (limits["after"] > limits["before"])]
        return [f"{row.measure} of {row.name}" for row in worse.itertuples()]

    allowed, refused = 0, MOST_LOTS + 1
    while refused - allowed > 1:
        lots = (allowed + refused) // 2
        allowed, refused = (allowed, lots) if breaches(lots) else (lots, refused)
    print(f"Sell at most {allowed * LOT:,} of {entity}.")
    print("More would breach:", ", ".join(breaches(refused)) or "nothing that was tried")


if __name__ == "__main__":
    main(*sys.argv[1:])
