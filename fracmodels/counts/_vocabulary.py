"""What headings and names suggest, in the languages of the larger agencies.

A word never makes rows add up by itself: `_evidence` puts every sum to the test of the numbers.
A word that is missing here costs the user a question.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

from fracmodels.counts._entries import Cell, fold

_ACCENTS = re.compile("[\u0300-\u036f]")
_PUNCTUATION = re.compile(r"[\s_.,:*'’()/-]+")

_COUNTRY = r"countr|\b(nation|location|entity|pais|pays|paese|stato)"
_PROVINCE = r"provin|regi[oa]|territor|prefect|bundesland|\b(state|[ck]anton|land|estado|oblast)"
_DISTRICT = r"county|counties|district|kreis|\bdepart"
_TOWN = r"municip|gemeinde|gemeente|\b(city|town|commune|comune)"
_ANY_PLACE = r"\b(admin|area|place|comun|subdiv|ccaa|(geo|uf|dep|prname)\b)|都道府県"
_PLACES = [re.compile(p) for p in (_COUNTRY, _PROVINCE, _DISTRICT, _TOWN, _ANY_PLACE)]
_KIND = re.compile(r"(type|typ|tipo|level|nivel|niveau|ebene|status|class|category)\b")
_TIER = re.compile(r"(geo\w* )?(level|tier|nivel|niveau|ebene|granularite|granularity|maille)")
_PEOPLE = re.compile(
    r"\b(age|sex|gender|alter|geschlecht|edad|idade|eta\b|sesso|leeftijd)|年齢|性別"
)
_SEX = re.compile(r"(fe)?males?|(wo)?men|[fh][eo]mmes|hombres|mujeres|mannlich|weiblich")
_OUTCOME = re.compile(r"confirmed|cases|active|recovered|deaths|deceased|dead|hospitali[sz]ed")
_RATE = re.compile(
    r"%|percent|\bpct\b|100 ?(k|000)"
    r"|\b(per|pro|por|pour|je) ?(10+(?!\d)|1 ?m|1 0|mil|thousand|hundred|capita)"
)
_PERHAPS_RATE = re.compile(
    r"\b(rates?|ratio|taux|tx|tasa|tasso|taxa|share|density|factor|index|median|lat|long?)\b"
    r"|in[cz]iden|itude\b|\brate[a-z]"
)
_CODE = re.compile(
    r"\b(id|uid|fips|code\d?|codice|codigo|cod|pruid)\b|^(cod(uf|mun)|id(land|bund))"
)

_TOTALS = re.compile(
    "total(s|e|es|i|t)?|totaux|totaal|sum|summe|suma|gesamt|insgesamt|zusammen|overall|alle?|both"
    "|tous|toutes|ensemble|tod[oa]s|tutt[ie]|ambos|razem|ogołem|celkem|yhteensa|osszesen|toplam"
    "|national|nacional|nazionale|(nation|state)wide|всего|итого|合計|総数|総計|計|全国|合计|总计|전국|합계"
)
_FILLERS = re.compile(
    "grand|of|the|de|les|los|la|(age|sexe|gender|person|group|region|state|area|province)s|combined"
    "|districts|counties|countries|general|geral|edades|sexos|whole|entire|country"
)

_PREFIX = r"(?:(?:iso|mmwr|epi|epidemiological|calendar|report|reporting|melde|kalender) ?)?"
_SUFFIX = r"(?: ?(?:no|nr|num|number|epi|epidemiologica))?"
_ROLES = {
    role: re.compile(rf"{_PREFIX}(?:{words}){_SUFFIX}")
    for role, words in {
        "year": "years?|yr|jahr|annee|ano|anno|jaar|decimal year|年",
        "month": "months?|monat|mois|mes|mese|maand|月",
        "week": "(year ?)?weeks?|wk|woche|kw|semaine|semana|settimana|週",
        "day": "days?|tag|jour|dia|giorno|dag|日",
        "date": "date.*|.* date|data|datum|fecha|time|t|time ?period|日付",
    }.items()
}

_BAND = re.compile(r"(\d+) ?(?:-|–|to|a|à|bis|t|_) ?[a-z]?(\d+)")
_FROM = re.compile(r"(\d+) ?(?:\+|(?:\w+ )?(?:and|or|y|et|und) |plus)|(?:>=?|≥|ge|over) ?(\d+)")
_UNDER = re.compile(r"(?:<=?|≤|lt|under|unter) ?(\d+)")


@lru_cache(maxsize=2**12)
def plain(cell: Cell) -> str:
    """A name without case, accents or punctuation, so that "Curacao*" is "Curaçao"."""
    text = fold(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", text)))
    return _PUNCTUATION.sub(" ", text).strip()


def _words(heading: str) -> str:
    """A heading in separate words, so that "areaType" is "area type"."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def place_size(heading: str) -> int | None:
    """0 for a heading of countries, up to 3 for towns; 4 for other places; None for no place."""
    text = _words(heading)
    sizes = (size for size, pattern in enumerate(_PLACES) if pattern.search(text))
    return None if _KIND.search(text) or "nationality" in text else next(sizes, None)


def names_tiers(heading: str) -> bool:
    text = _words(heading)
    of_places = any(pattern.search(text) for pattern in _PLACES)
    return bool(_TIER.fullmatch(text) or (of_places and _KIND.search(text)))


def names_people(heading: str) -> bool:
    return bool(_PEOPLE.search(_words(heading)))


def is_sex(name: str) -> bool:
    return bool(_SEX.fullmatch(plain(name)))


def is_outcome(name: str) -> bool:
    return bool(_OUTCOME.fullmatch(plain(name)))


def bears_name(name: str, own_names: Collection[str]) -> bool:
    """Whether `name` is among the plain `own_names`: as it is, as "whole of", or by initials."""
    words = plain(name).split()
    if len(words) > 1:
        bare = " ".join(word for word in words if not _FILLERS.fullmatch(word))
        initials = "".join(word[0] for word in words if word != "of")
        return any(each in own_names for each in (" ".join(words), bare, initials))
    return any(
        words in ([own], ["".join(w[0] for w in own.split()) * (" " in own)]) for own in own_names
    )


def names_code(heading: str) -> bool:
    return bool(_CODE.search(_words(heading)))


def never_adds(heading: str, whole_numbers: bool) -> bool:
    """Whether the heading is that of a rate, a code, an age, a coordinate or a part of the date."""
    text = _words(heading)
    if _RATE.search(text) or _CODE.search(text) or time_role(heading) in ("year", "month", "week"):
        return True
    if _PEOPLE.fullmatch(re.sub(r" (in )?years$", "", text)):
        return True
    return not whole_numbers and bool(_PERHAPS_RATE.search(text))


def time_role(heading: Cell) -> str | None:
    """ "year", "month", "week", "day", "date", or None."""
    text = _words(heading) if isinstance(heading, str) else ""
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(text)), None)


def means_total(name: Cell, own_names: Iterable[str] = ()) -> bool:
    """Whether the name says "total" and no more: "All ages" does, and "All Saints" does not."""
    words = set(plain(name).split()) - {word for own in own_names for word in own.split()}
    words = {word for word in words if not _FILLERS.fullmatch(word)}
    return bool(words) and all(map(_TOTALS.fullmatch, words))


def begins_with_total(name: Cell) -> bool:
    return bool(_TOTALS.fullmatch(plain(name).removeprefix("grand ").partition(" ")[0]))


def band(name: str) -> tuple[float, float] | None:
    """The ends of a band of ages such as 15-44, 65+ or <5."""
    text = fold(name)
    if match := _BAND.search(text):
        return int(match[1]), int(match[2])
    if match := _FROM.search(text):
        return int(match[1] or match[2]), math.inf
    if match := _UNDER.search(text):
        return 0, int(match[1])
    return None
