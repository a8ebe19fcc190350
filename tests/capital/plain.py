"""The standardised approach as the rules write it, pair by pair, with its own copy of the parameters."""

from itertools import permutations
from math import exp, sqrt

SCENARIOS = {
    "low": lambda x: max(2 * x - 1, 0.75 * x),
    "medium": lambda x: x,
    "high": lambda x: min(1.25 * x, 1),
}
SECTORS = ["75 10 20 25 20 15 10", "5 15 20 15 10 10", "5 15 20 5 20", "20 25 5 5", "25 5 15", "5 20", "5"]


def gamma(component, b, c):
    if not component.startswith("csr"):
        return {"girr_delta": 0.5, "fx_delta": 0.6}[component]
    b, c = sorted((int(b), int(c)))
    if 16 in (b, c):
        return 0
    if c > 16:
        return 0.75 if b > 16 else 0.45
    first, second = sorted(((b - 1) % 8, (c - 1) % 8))
    sector = 1 if first == second else int(SECTORS[first].split()[second - first - 1]) / 100
    return sector * (1 if (b > 8) == (c > 8) else 0.5)


def rho(component, bucket, one, other):
    (name, label), (other_name, other_label) = one, other
    names = 1 if name == other_name else 0.8 if bucket in ("17", "18") else 0.35
    if component == "csr_curvature":
        return names**2
    if component == "csr_delta":
        return names * (1 if label == other_label else 0.65)
    distance = abs(float(label) - float(other_label)) / min(float(label), float(other_label))
    return names * exp(-0.01 * distance) if component == "csr_vega" else max(exp(-0.03 * distance), 0.4)


def netted(rows):
    buckets = {}
    for row in rows.itertuples():
        factors, key = buckets.setdefault(row.bucket, {}), (row.risk_factor, row.label)
        factors[key] = factors.get(key, 0) + row.amount * row.risk_weight
    return buckets


def linear(component, rows, scenario):
    k, s = {}, {}
    for bucket, ws in netted(rows).items():
        pairs = sum(scenario(rho(component, bucket, a, b)) * ws[a] * ws[b] for a, b in permutations(ws, 2))
        k[bucket] = sqrt(max(sum(x * x for x in ws.values()) + pairs, 0))
        k[bucket], s[bucket] = sum(map(abs, ws.values())) if bucket == "16" else k[bucket], sum(ws.values())

    def radicand(s):
        pairs = sum(scenario(gamma(component, b, c)) * s[b] * s[c] for b, c in permutations(s, 2))
        return sum(x * x for x in k.values()) + pairs

    if radicand(s) < 0:
        s = {b: min(max(s[b], -k[b]), k[b]) for b in s}
    return sqrt(max(radicand(s), 0))


def curvature(component, rows, scenario):
    k, s = {}, {}
    for bucket, both in netted(rows).items():
        sides = []
        for side in ("down", "up"):
            cvr = {key: x for key, x in both.items() if key[1] == side}
            pairs = sum(
                scenario(rho(component, bucket, a, b)) * cvr[a] * cvr[b] * (max(cvr[a], cvr[b]) >= 0)
                for a, b in permutations(cvr, 2)
            )
            losses = [max(x, 0) for x in cvr.values()]
            own = sum(losses) if bucket == "16" else sqrt(max(sum(x * x for x in losses) + pairs, 0))
            sides.append((own, sum(cvr.values())))
        k[bucket], s[bucket] = max(sides)
    pairs = sum(
        scenario(gamma(component, b, c) ** 2) * s[b] * s[c] * (max(s[b], s[c]) >= 0)
        for b, c in permutations(s, 2)
    )
    return sqrt(max(sum(x * x for x in k.values()) + pairs, 0))


def default_risk(rows):
    total = 0
    for _, bucket in rows.groupby("bucket"):
        net = []
        for _, own in bucket.groupby("risk_factor"):
            a, b = (own["amount"][own["label"] == tier].sum() for tier in ("senior", "subordinated"))
            net.append((own["risk_weight"].max(), max(b + max(a, 0), 0), -min(a + min(b, 0), 0)))
        if longs := sum(long for _, long, _ in net):
            ratio = longs / (longs + sum(short for *_, short in net))
            total += max(sum(weight * (long - ratio * short) for weight, long, short in net), 0)
    return total


def charge(component, rows, scenario):
    """From rows of `capital_sensitivities`."""
    if component == "drc":
        return default_risk(rows)
    if component == "rrao":
        return (rows["amount"] * rows["risk_weight"]).sum()
    return (curvature if component == "csr_curvature" else linear)(component, rows, SCENARIOS[scenario])
