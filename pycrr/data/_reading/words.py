"""What cells and column names mean, in the languages that users write them in."""

import re
import unicodedata
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MISSING = frozenset(
    spelling
    for word in _words("NA N/A n.a. NaN NaT null #N/A #NV <NA> \\N . (blank)") | {""}
    for spelling in (word, word.lower(), word.upper(), word.title())
)
DASHES = _words("- -- – — −")
_YES = _words(
    "yes y true t x ja j oui o si sim s tak da да evet wahr vrai verdadero verdadeiro vero waar "
    "present found seen listed captured + * ✓ ✔ ☑ ✅ √ × ● • 是"
)
_NO = DASHES | _words(
    "no n false f nein nee nej nei non nao nie ne нет falsch faux falso onwaar none absent "
    "missed unseen unlisted ☐ ○ 否"
)
_NEGATION = re.compile(r"(?:un|non|not|no|nicht|niet|nao|ne|nie|ikke|inte|ej|ei|pas|не)[ _-]?")
_DECIMAL = re.compile(r"\+?[0-9]+(?:[.,][0-9]*)?(?:e[+-]?[0-9]+)?")
_THOUSAND = ("1,000", "1.000")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\0-\x08\x0e-\x1b\x7f\ufeff\u200b\u200e\u200f]")

TOTAL = re.compile(
    r"(?:grand |sub-? ?)?(?:totals?|totaal|totale|totalt|totaux|sum|summe|somme|suma|gesamt"
    r"|insgesamt|gesamtergebnis|all|overall|итого|всего|合计)(?:[ :(].*)?|.+ (?:sub)?total",
    re.IGNORECASE,
)
PART = re.compile(
    r"\W*(?:of wh(?:ich|om)|thereof|dont|davon|darunter|waarvan|di cui|varav|de l[oa]s cuales"
    r"|d[oa]s quais|w tym|в том числе|из них)\b.*",
    re.IGNORECASE,
)
COPY = re.compile(r"\.?imp|imputa(?:tion|ci[oó]n)_?|_imputation_|_mi_m|r[eé]plica", re.IGNORECASE)
BOTH = re.compile(
    r"(?:in |on )?(?:both|beiden?|amb[oa]s|les deux|entramb[ei]|begge|båda|оба)(?: \w+)?|overlap",
    re.IGNORECASE,
)
_ONLY = "only|alone|seulement|uniquement|nur|s[oó]lo|solamente|alleen|apenas|somente|kun|только"
REMARK = re.compile(
    r"#(?!\d|N/A)|//|\* ?\w|\(\d+ rows|(?:notes?|sources?|quelle|bron|fuente|legend|key) ?:",
    re.IGNORECASE,
)

COUNT_NAMES = _words("count counts freq freqs")
LIKELY_COUNT_NAMES = _words(
    "n frequency frequencies cases ncases total anzahl aantal effectif effectifs frequence "
    "frecuencia frequencia frequenza frequentie haufigkeit casos conteo recuento"
)
COUNT_WORDS = COUNT_NAMES | LIKELY_COUNT_NAMES | _words("number num nb nombre observed obs cnt")
HISTORY_WORDS = _words("ch history histories hist pattern patterns profile")
SOURCE_WORDS = _words("source list register registry dataset occasion quelle bron fuente liste")
_ID_WORDS = _words("id ids identifier identifiant uuid guid ssn mrn bsn pid uid")
_CASE_WORDS = _words(
    "study case person patient subject record individual participant victim animal row obs serial "
    "index key name caseid personid patientid subjectid recordid rowid rownames cas caso"
)
_NUMBER_WORDS = _words("no nr num number numero nummer")
_TWOFOLD_WORDS = _NUMBER_WORDS | _words("case caso cas person patient victim weight")
_TRAIT_WORDS = _words(
    "age aged ages agegroup agegrp agecat alter edad leeftijd idade eta sex sexe sexo sesso gender "
    "geschlecht geslacht genre genero male female males females man woman men women"
)
_ATTRIBUTE_WORDS = _words(
    "year yr month week day quarter period date annee jahr jaar ano anno dob yob birthyear "
    "birthdate stratum strata group region district province county country state city area zone "
    "zip zipcode postcode urban rural race ethnicity nationality citizen foreign migrant married "
    "marital adult minor child elderly young old smoker smoking pregnant employed education income "
    "weight height bmi score severity status outcome comment comments note notes remark remarks"
)
_LIST_WORDS = _words("clinic shelter hospital survey service services")
_FILLER_WORDS = _words("is has of at in birth code cat category band class years type level kg cm")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(c for c in letters if unicodedata.category(c) != "Mn")


def clean_name(name: object) -> str:
    """A column name on one line, with accents composed as a keyboard types them."""
    text = " ".join(_INVISIBLE.sub("", str(name)).split())
    return unicodedata.normalize("NFC", text)


@lru_cache(maxsize=4096)
def spelling(cell: str) -> str:
    """What the ways to type one code share: "Oui" and "OUI", or "2" and "2.0"."""
    return re.sub(r"^\+?(-?[0-9]+)[.,]0{1,2}$", r"\1", fold(cell).replace("−", "-"))


def negates(cell: str, other: str) -> bool:
    """Whether `cell` is `other` with "not" before it: Unchecked, or "Non coché"."""
    cell, other = fold(cell), fold(other)
    return cell.endswith(other) and bool(other and _NEGATION.fullmatch(cell[: -len(other)]))


@lru_cache(maxsize=4096)
def mark(cell: str) -> int | None:
    """1 if the cell says "on the list", 0 if it says "not on it", otherwise None."""
    text = fold(cell)
    if _DECIMAL.fullmatch(text) and text not in _THOUSAND and not re.match("0[0-9]", text):
        return {0.0: 0, 1.0: 1}.get(float(text.replace(",", ".")))
    return 1 if text in _YES else 0 if text in _NO else None


def only(label: str) -> str:
    """The lists of a label such as "clinic only" or "Only in lab". For other labels, nothing."""
    before, after = rf"(?:{_ONLY})[ _](?:[io]n )?(.+)", rf"(?:[io]n )?(.+?)[ _.(-]+(?:{_ONLY})\)?"
    found = re.fullmatch(f"{before}|{after}", label, re.IGNORECASE)
    return found[1] or found[2] if found else ""


def tokens(name: str) -> list[str]:
    """The words of a name: "patientID2" gives patient, id, 2."""
    return re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def names_count(name: str, *, likely: bool = False) -> bool:
    """Whether the name is one for the count, or with `likely` one that usually is."""
    return "".join(tokens(name)) in (LIKELY_COUNT_NAMES if likely else COUNT_NAMES)


def names_any_count(name: str) -> bool:
    return names_count(name) or names_count(name, likely=True)


def names_label(name: str) -> bool:
    """Whether the name speaks against a count. "Number" and "female_cases" do not."""
    if (parts := tokens(name)) in (["number"], ["num"], ["obs"]):
        return False
    return names_id(name) or (names_attribute(name) and not any(map(names_any_count, parts)))


def names_case(name: str) -> bool:
    """Whether the name is one for the case's own identifier, such as "Patient no"."""
    parts = set(tokens(name))
    return name in ("#", "N°") or (bool(parts) and parts <= _ID_WORDS | _CASE_WORDS | _NUMBER_WORDS)


def names_id(name: str) -> bool:
    """Whether the name is one for any identifier, such as "lab_id"."""
    parts = tokens(name)
    numbered = bool(parts) and parts[-1] in _NUMBER_WORDS
    return names_case(name) or numbered or bool(_ID_WORDS.intersection(parts))


def names_label_or_count(name: str) -> bool:
    """Whether the name suits a count as well as an id or a measure: "No.", "case", "weight"."""
    parts = tokens(name)
    return name in ("#", "N°") or (len(parts) == 1 and parts[0] in _TWOFOLD_WORDS)


def names_attribute(name: str) -> bool:
    """Whether the name is one for a property of cases. "birth_year" is; "state_police" is not."""
    parts = {part for part in tokens(name) if not part.isdigit()}
    if parts & _TRAIT_WORDS and not parts & (SOURCE_WORDS | _LIST_WORDS):
        return True
    return bool(parts & _ATTRIBUTE_WORDS) and parts <= _ATTRIBUTE_WORDS | _FILLER_WORDS


def names_series(names: list[str]) -> bool:
    """Whether the names are labels of one family: A, B, C or R1, R2, R3."""
    if all(len(name) == 1 and name.isalpha() for name in names):
        return ord(max(names)) - ord(min(names)) < len(names) + 2
    return len(set(map(stem, names))) == 1


def stem(name: str) -> str:
    """A name without its number or letter in a series."""
    return re.sub(r"\d+|(?<=[ _.])[A-Za-z]$", "#", name)
