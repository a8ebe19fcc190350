"""FinancePy's half of tranches.py, which runs it in FinancePy's own environment."""

import sys
import time

import numpy as np
from financepy.market.curves.cds_curve import CDSCurve
from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
from financepy.models.gauss_copula_onefactor import tranche_surv_prob_recursion
from financepy.products.credit.cds_tranche import CDSTranche
from financepy.utils.date import Date

POINTS = 50


def main(job_file: str, answer_file: str) -> None:
    job = dict(np.load(job_file))
    today, maturity = (Date(day.day, day.month, day.year) for day in job["dates"].tolist())
    (recovery, coupon, rate), (low, high) = job["rates"].tolist(), job["boundaries"].tolist()
    discount = FlatDiscountCurve(today, rate)
    tranche = CDSTranche(today.add_days(1), maturity, low, high, 1.0, coupon)
    nodes, names = np.append(0, job["nodes"]), job["survival"].shape[2]
    curves = [CDSCurve(today, [], discount, recovery) for _ in range(names)]
    ends = [(date - today) / 365 for date in tranche.cds_contract.payment_dts]
    recoveries, values, losses, seconds = np.full(names, recovery), [], [], []
    for survival, correlations in zip(job["survival"], job["correlations"].T, strict=True):
        at_nodes = np.vstack([np.ones(names), survival]).T.copy()
        for curve, own in zip(curves, at_nodes, strict=True):
            curve.set_times(nodes)
            curve.set_qs(own)
        at_ends = np.exp([np.interp(ends, nodes, np.log(own)) for own in at_nodes]).T.copy()
        bases = [
            (top, np.full(names, np.sqrt(rho))) for top, rho in zip((low, high), correlations, strict=True)
        ]
        start = time.process_time()
        values.append(tranche.value_bc(today, curves, 0.0, coupon, *correlations, POINTS)[0])
        middle = time.process_time()
        for alive in at_ends:
            left = [
                tranche_surv_prob_recursion(0.0, k, names, alive, recoveries, b, POINTS) for k, b in bases
            ]
        seconds.append((middle - start, time.process_time() - middle))
        losses.append((high * (1 - left[1]) - low * (1 - left[0])) / (high - low))
    # Its best tenth, so that neither compiling nor a busy spell counts against it.
    whole, recursion = np.quantile(seconds, 0.1, axis=0)
    np.savez(answer_file, values=values, losses=losses, seconds=whole, recursion_seconds=recursion)


if __name__ == "__main__":
    main(*sys.argv[1:])
