"""The units that files state, and whether two spellings mean one unit."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache

UNIT_KEYS = ("units", "unit", "Units", "Unit", "UNITS", "UNIT")  # of attributes and metadata

_UNSTATED = re.compile(r"-*|none|null|n/?a|unknown|unitless|dimensionless|1", re.IGNORECASE)
_LONGEST = 200  # characters; anything longer is no formula, and is compared as text
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "d": -1, "h": 2}
_PREFIXES |= {"k": 3, "M": 6, "G": 9, "T": 12, "P": 15, "E": 18}
_PREFIX_WORDS = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "centi": "c"}
_PREFIX_WORDS |= {"hecto": "h", "kilo": "k", "mega": "M", "giga": "G", "tera": "T"}
_PREFIXED = ["eV", "m", "s", "g", "pc", "Hz", "Jy", "rad", "K", "V", "yr", "W", "J", "T", "A", "Pa"]
_PREFIXED += ["b", "bar", "arcsec", "mag"]
# Each symbol with its other spellings, in lower case.
_SPELLINGS = {
    "m": "meter|metre",
    "s": "sec|second",
    "g": "gram",
    "eV": "electronvolt",
    "pc": "parsec",
    "Hz": "hertz",
    "Jy": "jansky",
    "K": "kelvin|degk",
    "V": "volt",
    "W": "watt",
    "J": "joule",
    "T": "tesla",
    "Pa": "pascal",
    "b": "barn",
    "rad": "radian",
    "deg": "deg|degree|°|degrees?_?(north|east|n|e)",
    "degC": "°c|celsius|deg(rees?)?_?c(elsius)?",
    "arcsec": "arcsec|arcsecond|asec",
    "arcmin": "arcmin|arcminute",
    "sr": "sr|steradian",
    "min": "min|minute",
    "h": "hr|hour",
    "d": "day",
    "yr": "year",
    "mag": "magnitude",
    "Angstrom": "angstrom|å|aa",
    "micron": "micron",
    "solMass": "solmass|m_?sun|m_?sol",
    "solLum": "sollum|l_?sun",
    "solRad": "solrad|r_?sun",
    "count": "count|ct",
    "photon": "photon|ph",
    "pixel": "pixel|pix",
    "erg": "erg",
    "%": "percent|pct",
    "log": "log|dex",
}
# A power of ten, and powers of other symbols. Physicists write GeV for GeV/c and GeV/c^2.
_DERIVED: dict[str, tuple[int, dict[str, int]]] = {
    "Hz": (0, {"s": -1}),
    "Angstrom": (-10, {"m": 1}),
    "micron": (-6, {"m": 1}),
    "mas": (-3, {"arcsec": 1}),
    "uas": (-6, {"arcsec": 1}),
    "bar": (5, {"Pa": 1}),
    "c": (0, {}),
}
_DECADES = ""  # the key, among the powers of symbols, of the power of ten
_PLAIN = str.maketrans("⁻⁰¹²³⁴µμ·×−[]{}", "-01234uu**-()()", "'\"$")
_TOKEN = re.compile(
    r"\s*(?:(?P<decades>10(?=[-+]\d))|(?P<number>\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)"
    r"|(?P<word>(?:[^\W\d]|[°%])+)|(?P<mark>[()/.*]))"
)
_EXPONENT = re.compile(
    r"\s*(?:\*\*|\^)\s*(?:\((?P<top>[-+]?\d+(?:\.\d+)?)(?:/(?P<bottom>[1-9]))?\)"
    r"|(?P<plain>[-+]?\d+(?:\.\d+)?))|(?P<joined>[-+]?\d+)"
)

Powers = dict[str, float]


def is_stated(unit: str) -> bool:
    return not _UNSTATED.fullmatch(unit.strip())


@lru_cache(maxsize=1024)
def meaning(unit: str) -> tuple[object, ...]:
    """Equal for spellings of one unit, such as km/s, km s-1 and km.s**-1."""
    formula, _, epoch = unit.translate(_PLAIN).strip().partition(" since ")
    # 2000-1-1 and 2000-01-01T00:00:00Z are one moment.
    moment = re.sub(r"( 0)+$", "", " ".join(re.findall(r"0*(\d+)", epoch[:_LONGEST])))
    try:
        if len(formula) > _LONGEST:
            raise ValueError(formula)
        powers, _ = _product(formula.replace("log10", "log"), 0)
    except ValueError:
        return ("".join(unit.split()),)
    return (moment, *sorted((s, round(p, 9)) for s, p in powers.items() if round(p, 9)))


def _product(text: str, at: int) -> tuple[Powers, int]:
    """Up to a closing bracket or the end. As in `erg / cm2 s`, a slash divides by all after it."""
    total: Powers = {}
    sign = 1
    while at < len(text):
        if not (token := _TOKEN.match(text, at)):
            raise ValueError(text)
        at, mark = token.end(), token["mark"]
        if mark == ")":
            break
        if mark and mark != "(":
            sign = -1 if mark == "/" else sign
            continue
        if mark:
            factor, at = _product(text, at)
        elif token["word"]:
            factor = _symbol(token["word"])
        else:
            factor = {_DECADES: math.log10(float(token["decades"] or token["number"]))}
        power = 1.0
        if raised := _EXPONENT.match(text, at):
            power = float(raised["top"] or raised["plain"] or raised["joined"])
            power, at = power / int(raised["bottom"] or 1), raised.end()
        for symbol, own in factor.items():
            total[symbol] = total.get(symbol, 0) + sign * power * own
    if not all(map(math.isfinite, total.values())):
        raise ValueError(text)
    return total, at


def _symbol(word: str) -> Powers:
    decades, symbol = next(_readings(word), (0, word.lower() if len(word) > 1 else word))
    more, powers = _DERIVED.get(symbol, (0, {symbol: 1}))
    return {_DECADES: decades + more, **powers}


def _readings(word: str) -> Iterator[tuple[int, str]]:
    """As a power of ten and a symbol, the likeliest first."""
    lower = word.lower()
    if word in _PREFIXED or word in _DERIVED:
        yield 0, word
    if word[0] in _PREFIXES and word[1:] in _PREFIXED:
        yield _PREFIXES[word[0]], word[1:]
    for name, prefix in (("", ""), *_PREFIX_WORDS.items()):
        for symbol, others in _SPELLINGS.items():
            if re.fullmatch(f"{name}_?({others})s?", lower):
                yield _PREFIXES.get(prefix, 0), symbol
    # Old headers lose the case, as in KM/S and mev. Nobody means milli by those of eV and pc.
    for symbol in _PREFIXED:
        if lower == symbol.lower():
            yield 0, symbol
        elif lower[1:] == symbol.lower():
            is_large = symbol in ("eV", "pc", "Hz", "yr") and lower[0] != "k"
            if (prefix := lower[0].upper() if is_large else lower[0]) in _PREFIXES:
                yield _PREFIXES[prefix], symbol


def yaml_units(yaml: str) -> dict[str, str]:
    """From astropy's description of a table, which it writes into ECSV, Parquet and HDF5."""
    section = re.search(r"^datatype: *\n(( *)-.*\n(?:[- \n].*\n)*)", yaml + "\n", re.MULTILINE)
    if not section:
        return {}
    entries = re.split(rf"^{section[2]}-\s", section[1], flags=re.MULTILINE)[1:]
    return {_yaml_value(entry, "name"): _yaml_value(entry, "unit") for entry in entries}


def _yaml_value(entry: str, key: str) -> str:
    quoted = r"""'(?:[^']|'')*'|"[^"]*\""""
    is_inline = entry.lstrip().startswith("{")
    start, bare = ("[{,]", r"[^,}]*") if is_inline else (r"(?:^|\n)", r"[^\n]*")
    # Quoted text is matched too, so that a key inside a description is passed over.
    for match in re.finditer(rf"{start}\s*{key}: +({quoted}|{bare})|: +(?:{quoted})", entry):
        if match[1] is not None:
            return " ".join(match[1].split()).strip("'\"")
    return ""
