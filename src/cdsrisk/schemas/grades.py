"""The common rating scale, best first, onto which every agency's symbols map."""

DEFAULT = "D"
NOT_RATED = "NR"

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
NOTCHES = ("AAA", *(grade + sign for grade in GRADES[1:] for sign in ("+", "", "-")), "CC", "C")


def grade_of(notch: str) -> str:
    """`BBB+` is `BBB`; `CC` and `C` are `CCC`; `D` and `NR` are themselves."""
    return "CCC" if notch in ("CC", "C") else notch.rstrip("+-")
