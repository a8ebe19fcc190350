"""What one heading, sheet name or title says."""

import re
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.dates import looks_like_date, month_end
from cdsrisk.readers.grids.grid import is_missing
from cdsrisk.readers.tables.series_inputs import SHAPES
from cdsrisk.readers.vocabulary import Role, fold
from cdsrisk.schemas.index_names import looks_like_index, parse_index

Facts = dict[str, str]
"""Keys such as `entity` and `tenor`, `field` for what the values are, and the heading's `word` for that."""

ASIDE = "aside"

_TOKEN = re.compile(r"[0-9]+(?:[.,][0-9]+)?|CDS|(?:(?!CDS)[^\W\d_])+|[%$€£¥]")
# What pandas, R and Excel write for a heading that was blank or repeated.
_PLACEHOLDER = re.compile(
    r"Unnamed: \d+\w*|__index_level_\d+__|X\.\d+|\.\.\.\d+|(?:Column|Spalte|V)\d+", re.I
)
_REPEAT = re.compile(r"(?<=[^\d\s.])\.(?:\.\.)?\d{1,3}$")
_BRACKETED = re.compile(r" ?[(\[][^()\[\]]*[)\]]")
_REMARK = re.compile(r"CDS.*?( (?i:index)| \([A-Z][a-z]{3,}(?: [A-Za-z]+)?\))$")
_LONGEST_PHRASE = 5


class _Word(NamedTuple):
    topic: str
    value: str
    tokens: list[re.Match[str]]

    @property
    def folded(self) -> str:
        return fold("".join(token[0] for token in self.tokens))


def plain_heading(text: str) -> str:
    if _PLACEHOLDER.fullmatch(text) or (is_missing(text) and text != "NA"):
        return ""
    return text if not _REPEAT.search(text) or looks_like_index(text) else _REPEAT.sub("", text)


def role_of(text: str, kind: str) -> Role | None:
    """The role of a heading that is one known phrase, perhaps with more in brackets."""
    roles = vocabulary.roles(kind)
    return roles.get(fold(plain_heading(text))) or roles.get(fold(without_brackets(text)))


def without_brackets(text: str) -> str:
    return _BRACKETED.sub("", text)


@lru_cache(maxsize=1 << 14)
def vendor_facts(text: str, kind: str) -> Facts:
    """What a vendor's name for a series says. Empty if the text is no such name."""
    if kind == "quotes" and len(text) < 200 and (index := parse_index(text)):
        # The name stays as written, since it may also give the version, or say that the values are prices.
        said = {"tenor": index.tenor, "cds": "CDS" in text.upper() or text.endswith(("Corp", "Curncy"))}
        return {"vendor": "index", "entity": text} | {k: str(value) for k, value in said.items() if value}
    for vendor in vocabulary.vendor_patterns(kind) if len(text) < 200 else ():
        # R and databases write a full stop or an underscore for each space.
        if match := vendor.pattern.fullmatch(text) or vendor.pattern.fullmatch(re.sub("[._]+", " ", text)):
            groups = {
                name: vendor.codes.get(name, {}).get(value.upper(), value)
                for name, value in match.groupdict().items()
                if value
            }
            facts = {name: symbols.PARSERS.get(name, str)(value) for name, value in groups.items()}
            if "field" in groups:
                named = describe(groups["field"], kind)
                facts |= {"field": named.get("field", ASIDE) if "entity" not in named else ASIDE}
            return {"vendor": vendor.vendor, **vendor.facts, **{k: v for k, v in facts.items() if v}}
    return {}


@lru_cache(maxsize=1 << 14)
def describe(text: str, kind: str, *, named: bool = False) -> Facts:
    """Known words are taken from both ends, and what is left is the `entity`.

    With `named`, the first word belongs to the name whatever else it could be, as for 3M and BP.
    """
    if vendor := vendor_facts(text, kind):
        return vendor
    if looks_like_date(text) or month_end(text):
        return {"date": text}
    if (remark := _REMARK.search(text)) and fold(remark[1]) not in _lexicon(kind):
        return describe(text[: remark.start(1)], kind, named=named)
    tokens = list(_TOKEN.finditer(text))
    if named or len(tokens) > 40:
        kept = max(1, sum(token.start() < len(re.split("[ _]", text)[0]) for token in tokens))
    else:
        kept = 0
    words: list[_Word] = []
    while word := _word_at(tokens[kept:], kind, words, last=True):
        words.append(word)
        del tokens[-len(word.tokens) :]
        if tokens and (vendor := vendor_facts(_name(text, tokens), kind)):
            return vendor | _facts(words, kind)
    if tokens and words and _may_end_a_name(words[-1]):
        tokens += words.pop().tokens
    while not named and (word := _word_at(tokens, kind, words, last=False)):
        if len(tokens) > len(word.tokens) and word.folded in vocabulary.words("lookalikes"):
            break
        words.append(word)
        del tokens[: len(word.tokens)]
    if not words:
        return {"entity": text} if tokens else {}
    return _facts(words, kind) | ({"entity": _name(text, tokens)} if tokens else {})


def _word_at(tokens: list[re.Match[str]], kind: str, found: list[_Word], *, last: bool) -> _Word | None:
    """The longest known phrase at one end."""
    for count in range(min(len(tokens), _LONGEST_PHRASE), 0, -1):
        part = tokens[-count:] if last else tokens[:count]
        phrase = part[0].string[part[0].start() : part[-1].end()]
        topic, value = _lexicon(kind).get(fold(phrase)) or ("tenor", _tenor(phrase, kind))
        repeated = topic not in ("field", "cds", "filler") and any(word.topic == topic for word in found)
        may_lead = topic in ("cds", "tenor", "agency") or fold(phrase) in vocabulary.words("leading")
        if value and not repeated and (last or may_lead):
            return _Word(topic, value, part)
    return None


def _tenor(phrase: str, kind: str) -> str:
    tenor = symbols.tenor(phrase) if "tenor" in SHAPES[kind].keys else None
    return tenor if tenor and (kind == "rates" or tenor[-1] in "MY") else ""


def _may_end_a_name(word: _Word) -> bool:
    """`Health Net` and `T Rowe Price` end in words that are also fields."""
    return word.topic == "field" and len(word.tokens) == 1 and word.folded not in vocabulary.words("trailing")


def _name(text: str, tokens: list[re.Match[str]]) -> str:
    name, rest = text[tokens[0].start() : tokens[-1].end()], text[tokens[-1].end() :]
    closing = rest.startswith(". ") or (rest.startswith(")") and "(" in name)
    sign = rest[:1] if re.match(r"[+-](?![^\W_])", rest) else ""
    return name + (rest[0] if closing else sign)


def _facts(words: list[_Word], kind: str) -> Facts:
    facts = {word.topic: word.value for word in words if word.topic not in ("field", "filler")}
    fields = [word for word in words if word.topic == "field"]
    facts |= {"cds": "yes"} if any(word.folded.startswith("cds") for word in fields) else {}
    # In "bid spread" the general word gives way. Two particular ones, as in "bid change", are neither.
    particular = [word for word in fields if word.value != SHAPES[kind].values[0]]
    particular = [word for word in particular if word.value not in SHAPES[kind].broad] or particular
    if not vocabulary.words("quoted_spreads").isdisjoint(word.folded for word in fields):
        facts["quote_type"] = "quoted"
    if len({word.value for word in particular}) > 1:
        return facts | {"field": ASIDE}
    if fields:
        best = min(particular or fields, key=lambda word: vocabulary.roles(kind)[word.folded].rank)
        facts |= {"field": best.value, "word": best.folded}
        facts |= {"unit": "bp"} if best.folded.endswith("bp") else {}
    return facts


@cache
def _lexicon(kind: str) -> dict[str, tuple[str, str]]:
    shape = SHAPES[kind]
    lexicon = dict.fromkeys(vocabulary.words("filler"), ("filler", "yes"))
    for topic in set(shape.keys) & {"currency", "seniority", "doc_clause", "agency", "unit"}:
        lexicon |= {word: (topic, value) for word, value in vocabulary.spellings(topic).items()}
    fields = (*shape.values, *shape.shared, ASIDE)
    roles = vocabulary.roles(kind)
    lexicon |= {word: ("field", role.name) for word, role in roles.items() if role.name in fields}
    if "spread" in shape.values:
        lexicon |= dict.fromkeys(vocabulary.words("cds"), ("cds", "yes"))
    return lexicon


def unit_in(text: str) -> str | None:
    """The unit that a heading or title mentions. The `%` of `40%` is no mention."""
    tokens = [token[0] for token in _TOKEN.finditer(re.sub(r"\d ?(?:%|bps?\b)|\bBP\b(?! ?[)\]])", "", text))]
    phrases = [*tokens, *(a + b for a, b in pairwise(tokens))]
    units = {unit for phrase in phrases if (unit := vocabulary.spellings("unit").get(fold(phrase)))}
    return units.pop() if len(units) == 1 else None


def tenor_of_label(text: str) -> str | None:
    """The tenor of `5Y`, or of a heading such as `Spread5y` that has been melted into a column."""
    if tenor := symbols.tenor(text):
        return tenor
    facts = describe(text, "quotes") if not symbols.bare_count(text) else {}
    only_tenor = not facts.keys() & {"entity", "code"} and facts.get("field", "spread") == "spread"
    return facts.get("tenor") if only_tenor else None


def tenor_in(text: str) -> str | None:
    """The tenor that a title mentions, if it mentions one only."""
    tenors = {
        _tenor(phrase, "quotes") for phrase in re.findall(r"(?<![0-9.])[0-9]{1,2}[ -]?[^\W\d_]+", text)
    } - {""}
    return tenors.pop() if len(tenors) == 1 else None
