"""What the names of columns say, and names that a spec can use for any text."""

import keyword
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence

from nextevent_compiler.data.options import unit_named

_LABEL = re.compile(
    r"(?i:(.*[ _:.-])?(id|no\.?|nr\.?)|#|index|row|unnamed: 0|case|entity)|.*[a-z](Id|ID|No|Nr)"
)
_MOMENT = re.compile(
    r"stamp|arriv|clock|epoch|date|start|begin|answer|finish|complet|creat|opened|closed|depart"
    r"|admi[ts]|discharg|^(t|ts|time|when|day)$|(^|[^a-z])(end(ed)?|left|(at|in|out)$)",
    re.IGNORECASE,
)
_DATE = re.compile(r"date|^day$", re.IGNORECASE)
_DURATION = re.compile(r"inter.?arr|interval|gap|between|durat|delay|length|speed", re.IGNORECASE)
# Words that an expression or YAML itself would take for something else.
_TAKEN = re.compile(
    "len|min|max|abs|sum|floor|ceil|round|sqrt|exp|log|sin|cos|argmin|argmax|now|elapsed"
    "|inf|true|false|yes|no|on|off|null|sim|exit|int|float|bool|range|rest|entity"
)
_LONGEST_IDENTIFIER = 40


def name_key(name: str) -> str:
    """A column's name, without the differences that nobody means."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\-\ufeff\u200b]+", "", folded)


def label_key(label: str) -> str:
    """A category, without the differences of typing."""
    folded = unicodedata.normalize("NFKC", label).casefold()
    return " ".join(re.sub("[\ufeff\u200b]", "", folded).split()).removesuffix(".")


def positions_of(wanted: str, names: Sequence[str]) -> list[int]:
    """The columns of that name, by the strictest comparison that finds any."""
    keys: tuple[Callable[[str], str], ...] = (str.strip, name_key, _without_unit, _letters)
    for key in keys:
        if key is _letters and not re.fullmatch(r"\w+", wanted):
            break  # only a spec's spelling has lost its punctuation
        sought = key(wanted)
        if found := [i for i, name in enumerate(names) if sought and key(name) == sought]:
            return found
    return []


def _without_unit(name: str) -> str:
    return name_key(re.sub(r"[(\[].*[)\]]\s*$", "", name))


def _letters(name: str) -> str:
    return "".join(_words(name))


def _words(text: str) -> list[str]:
    """In lower case, and without accents."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", plain)


def unit_in(name: str) -> str | None:
    """The unit that ends a name such as "wait (s)" or "service_minutes"."""
    words = re.findall(r"[^\W_]+", name)
    # "calls per hour" is no time, and a lone "min" or "d" is seldom a unit.
    if not words or "per" in words or "/" in name or len(name) < 4:
        return None
    return unit_named(words[-1])


def names_an_id(name: str) -> bool:
    return bool(_LABEL.fullmatch(name))


def names_a_moment(name: str) -> bool:
    return bool(_MOMENT.search(name)) and not names_a_duration(name)


def names_a_date(name: str) -> bool:
    return bool(_DATE.search(name))


def names_a_duration(name: str) -> bool:
    return bool(_DURATION.search(name))


def identifiers(texts: Iterable[str], prefix: str, taken: Collection[str] = ()) -> list[str]:
    """A different legal name for each text. `prefix` goes before those that cannot stand alone."""
    names: dict[str, None] = {}
    for text in texts:
        words = [word for word in _words(text) if word.isascii()]
        stem = "_".join(words)[:_LONGEST_IDENTIFIER].rstrip("_")
        is_word = keyword.iskeyword(stem) or _TAKEN.fullmatch(stem) or stem in taken
        if is_word or not stem.isidentifier():
            stem = f"{prefix}_{stem or len(names) + 1}"
        name, copy = stem, 1
        while name in names or name in taken:
            copy += 1
            name = f"{stem}_{copy}"
        names[name] = None
    return list(names)
