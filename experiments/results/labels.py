"""The words in a plot: readable names for our own blocks and keys, and the user's text as it was typed."""

import re
import textwrap
from collections.abc import Mapping

from matplotlib.mathtext import MathTextParser

from .measures import AXIS_LABELS

_METHODS = {
    "sg": "greedy",
    "bb": "branch and bound",
    "joint": "joint",
    "round": "rounded SVD",
    "switched": "switched",
    "grouped": "grouped",
    "subarray": "subarrays",
    "rate": "rate design",
    "altmin": "AltMin",
    "descent": "coordinate descent",
}
_ACRONYMS = "FFT LS LMMSE MMSE MRC ZF MMSE-SIC EP SCM AWGN EPA EVA ETU UMi UMa RMa OFDM SC-FDMA mmWave"
_NAMES = {
    "none": "beam selection",
    "svd": "eigenbeams (SVD)",
    "digital": "fully digital",
    **{name: _METHODS[name] for name in ("sg", "bb", "round", "altmin", "descent")},
    "kbest": "K-best",
    "subframe": "one subframe",
    "coding=none": "uncoded",
    "lens=none": "no lens",
    **{name.lower(): name for name in (*_ACRONYMS.split(), "PUSCH", "PUCCH", "PRACH")},
    **{f"{model}-{profile}".lower(): f"{model}-{profile}" for model in ("CDL", "TDL") for profile in "ABCDE"},
}
_DESIGN = re.compile(rf"({'|'.join(_METHODS)}):(\d|inf)(?::(.+))?")
# As in Markdown, "from $5 to $10" holds no formula.
_FORMULA = re.compile(r"((?<!\\)\$(?!\s)[^$]+(?<![\s\\])\$(?!\d))")
_MARKUP = re.compile(r"[${}^_]|\\[a-zA-Z]+(?=[a-zA-Z])")  # Leaves one letter of each command.


def literal(label: str) -> str:
    """Matplotlib reads text between dollars as a formula, and hides labels that start with an underscore."""
    return re.sub(r"^_", "\N{ZERO WIDTH SPACE}_", label.replace("$", r"\$"))


def with_maths(label: str) -> str:
    """What Matplotlib can set as a formula stays one, and all else is text."""
    parts = _FORMULA.split(label)
    return "".join(part if _is_formula(part) else literal(part.replace(r"\$", "$")) for part in parts)


def readable(label: str, own: Mapping[str, str] = {}) -> str:
    """Spells out each name or KEY=VALUE of ours in a list with commas. `own` overrides the wording.

    >>> from experiments.results.labels import readable
    >>> readable("sg:2, zf, snr_db=-5, my_design")
    '2-bit greedy, ZF, SNR per port = \N{MINUS SIGN}5 dB, my_design'
    """
    wording = {literal(name): with_maths(words) for name, words in own.items()}
    part = "|".join([*map(re.escape, sorted(wording, key=len, reverse=True)), ".+?"])
    return re.sub(
        rf"(?:^|(?<=, ))(?:{part})(?=, |$)", lambda name: wording.get(name[0], _spelled_out(name[0])), label
    )


def axis_label(name: str) -> str:
    return AXIS_LABELS.get(name, literal(name))


def quantity_and_unit(name: str) -> tuple[str, str]:
    quantity, _, unit = axis_label(name).partition(" (")
    return quantity, unit.removesuffix(")")


def fill(label: str, letters: int) -> str:
    """Breaks lines, but never within a formula, which counts as about as many letters as it shows."""
    formulas = iter(_FORMULA.findall(label))
    masked = _FORMULA.sub(lambda formula: "\1".ljust(len(_MARKUP.sub("", formula[0])), "\0"), label)
    lines = (
        textwrap.fill(line, max(letters, 1), break_on_hyphens=False, break_long_words=masked == label)
        for line in masked.splitlines()
    )
    return re.sub("\1\0*", lambda mask: next(formulas, mask[0]), "\n".join(lines))


def _spelled_out(name: str) -> str:
    if name in _NAMES:
        return _NAMES[name]
    if design := _DESIGN.fullmatch(name):
        method, bits, settings = design.groups()
        resolution = "unquantised" if bits == "inf" else f"{bits}-bit"
        return f"{resolution} {_METHODS[method]}" + (f" ({settings.replace(':', ', ')})" if settings else "")
    key, _, value = name.partition("=")
    if key in AXIS_LABELS and re.fullmatch(r"-?[\d.]+|none", value):
        quantity, unit = quantity_and_unit(key)
        number = value.replace("-", "\N{MINUS SIGN}")
        return f"{quantity} = {number} {'' if value == 'none' else unit}".strip()
    return name


def _is_formula(part: str) -> bool:
    try:
        return bool(_FORMULA.fullmatch(part) and MathTextParser("path").parse(part))
    except ValueError:
        return False
