"""The names that C++, ROOT and NumPy have for our functions."""

import math
import re

# Names that are numbers unless a column has them.
SPARE_CONSTANTS = {"pi": math.pi, "M_PI": math.pi, "np.pi": math.pi, "math.pi": math.pi}
SPARE_CONSTANTS |= {"kTRUE": 1.0, "kFALSE": 0.0}

CONSTANT_CALLS = {
    "TMath::Pi": math.pi,
    "TMath::TwoPi": math.tau,
    "TMath::PiOver2": math.pi / 2,
    "TMath::PiOver4": math.pi / 4,
    "TMath::DegToRad": math.pi / 180,
    "TMath::RadToDeg": 180 / math.pi,
    "TMath::E": math.e,
}

_NAMESPACE = re.compile(r"\A(?:std::|TMath::|(?:ROOT::)?VecOps::|(?:np|numpy|math)\.)")
_SYNONYMS = {
    "power": "pow",
    "fabs": "abs",
    "fmin": "min",
    "fmax": "max",
    "minimum": "min",
    "maximum": "max",
    "length$": "length",
    "sum$": "sum",
} | {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
_REDUCTIONS = ("Sum", "Min", "Max", "Mean", "Any", "All")  # RDataFrame needs no namespace

_CAST = "Leave casts out: / never rounds, and floor(x) or a // b rounds down."
_HINTS = {
    "TMath::Sign": "For TMath::Sign(a, b), write where(b >= 0, abs(a), -abs(a)).",
    "sq": "Write x**2.",
    "log2": "Write log(x) / log(2).",
    "fmod": "For fmod(a, b), write sign(a) * (abs(a) % abs(b)).",
    "deltaphi": "For ROOT's DeltaPhi(a, b), which is b - a, write delta_phi(b, a).",
    "deltar": "Write hypot(eta1 - eta2, delta_phi(phi1, phi2)).",
    "tvector2::phi_mpi_pi": "Write delta_phi(x, 0).",
    "isnan": "Write missing(x), which is also true of an infinite cell.",
    "maxif$": "For MaxIf$(x, condition), write Max$(x[condition]).",
    "minif$": "For MinIf$(x, condition), write Min$(x[condition]).",
    "alt$": "For Alt$(x[2], other), write where(Length$(x) > 2, x[2], other).",
    "iteration$": "Choose elements by their place, as in x[0], or by a condition.",
    "length$": "Name the list, as in Length$(Jet_pt).",
} | dict.fromkeys(("int", "float", "double", "static_cast"), _CAST)
_HINTS |= dict.fromkeys(
    ("entry$", "entries$", "localentry$"), "Rows have no numbers here; use a column such as event."
)


def own_name(name: str) -> str:
    """What a function is called here, if it is known here at all."""
    bare = _NAMESPACE.sub("", name)
    if name in _HINTS:
        return name
    if bare != name or name in _REDUCTIONS or name.endswith("$"):
        bare = bare.lower()
    return _SYNONYMS.get(bare, bare)


def hint_for(name: str) -> str | None:
    if name.endswith(".at"):
        return f"For an element, write {name.removesuffix('.at')}[0]."
    return _HINTS.get(name) or _HINTS.get(_NAMESPACE.sub("", name).lower())
