"""Parses an expression with Python's grammar. Nothing here, or later, evaluates its text."""

import ast
import re
import warnings
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from nextevent_compiler.diagnostics import Diagnostics, Position
from nextevent_compiler.spec.commas import NUMBER_FIX
from nextevent_compiler.spec.nodes import Scalar

MOST_CHARACTERS = 20_000
MOST_DEPTH = 500
MOST_BRACKETS = 40
OPERATOR_WORDS = ("and", "or", "not", "if", "else")
TOKEN = re.compile(
    r"(?P<infinity>\.(?:inf|Inf|INF)\b)"
    r"|(?P<number>(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d][\w\u0300-\u036f\u0900-\u0e7f]*)"  # with the marks that \w omits
    r"|&&|\|\||\+\+|<>|=[<>]|===?|[<>!+*/-]=|\S"
)
DATE = re.compile(r"(19|20)\d\d([-/])[01]\d\2[0-3]\d\b|[0-3]\d([-/])[0-3]\d\3(19|20)\d\d\b")
LEGAL_SIGNS = {*"+-*/%()[],.<>:", "==", "!=", "<=", ">="}
# Our spelling, and those of other languages and of word processors.
SPELLINGS = {
    theirs: ours
    for ours, others in {
        "==": "= ===",
        "!=": "<> ≠",
        "<=": "=< ≤",
        ">=": "=> ≥",
        "**": "^",
        "and": "&& &",
        "or": "|| |",
        "not": "! ~",
        "*": "× ·",
        "/": "÷",
        "-": "− –",
        "inf": "∞",
        "a if condition else b": "?",
    }.items()
    for theirs in others.split()
}
# These are legal names, so they are taken for operators only where a name cannot stand.
WORD_SPELLINGS = {"AND": "and", "OR": "or", "NOT": "not", "is": "==", "mod": "%", "div": "//"}
UNIT_FIX = "write * to multiply; a time is a bare number, in the model's time unit"
Problem = tuple[str, str]


@dataclass
class Parsed:
    """`tree` has the shape of the expression. Names are read back from the text by `word`."""

    scalar: Scalar
    diagnostics: Diagnostics
    text: str
    tree: ast.expr

    def word(self, node: ast.expr) -> str:
        end = node.end_col_offset or 0
        start = end - len(node.attr) if isinstance(node, ast.Attribute) else node.col_offset
        return self.text[start:end]

    def text_of(self, node: ast.expr) -> str:
        return self.text[node.col_offset : node.end_col_offset]

    def has_member(self, name: ast.Name) -> bool:
        """Whether a dot follows the name, or its index."""
        owners = (node.value for node in ast.walk(self.tree) if isinstance(node, ast.Attribute))
        return any(name is getattr(owner, "value", owner) for owner in owners)

    def at(self, node: ast.expr) -> Position:
        offset = node.col_offset
        if isinstance(node, ast.Attribute):
            offset = (node.end_col_offset or 0) - len(node.attr)
        return self.position(offset)

    def position(self, offset: int) -> Position:
        """Follow the characters through the source, past quotes, escapes and line breaks."""
        source, (line, column) = self.diagnostics.source, self.scalar.at
        if not self.scalar.verbatim:
            return self.scalar.at
        if source.line(line).startswith(self.text, column - 1):
            return Position(line, column + offset)
        if offset > 2000:
            return self.scalar.at
        column -= 1
        for character in self.text[: offset + 1].replace(" ", ""):
            while (found := source.line(line).find(character, column)) < 0:
                line, column = line + 1, 0
                if line > self.scalar.at.line + 50:
                    return self.scalar.at
            column = found + 1
        return Position(line, max(column, 1))


def tokens(text: str) -> list[re.Match[str]]:
    return list(TOKEN.finditer(text))


def parse(scalar: Scalar, diagnostics: Diagnostics) -> Parsed | None:
    parsed = Parsed(scalar, diagnostics, re.sub(r"\s", " ", scalar.text).strip(), ast.Constant(0))
    if not parsed.text or len(parsed.text) > MOST_CHARACTERS:
        limit = f"this expression is longer than the limit of {MOST_CHARACTERS:,} characters"
        diagnostics.error(scalar.at, limit if parsed.text else "an expression is missing here")
        return None
    masked = _mask(parsed)
    if masked is None:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed.tree = ast.parse(masked, mode="eval").body
        too_deep = _depth(parsed.tree) > MOST_DEPTH
    except SyntaxError as error:
        offset, problem = _syntax_problem(parsed.text, error)
        diagnostics.error(parsed.position(offset), *problem)
        return None
    except (RecursionError, MemoryError):
        too_deep = True
    if too_deep:
        message = f"this expression passes the limit of {MOST_DEPTH} operations inside one another"
        diagnostics.error(scalar.at, message, "name its parts with let")
    return None if too_deep else parsed


def _syntax_problem(text: str, error: SyntaxError) -> tuple[int, Problem]:
    offset = min((error.offset or len(text) + 1) - 1, len(text))
    if "never closed" in error.msg:
        return offset, (f"this '{text[offset]}' is never closed", "add the closing bracket")
    if "unmatched" in error.msg or "does not match" in error.msg:
        return offset, (f"this '{text[offset]}' closes nothing", "check the brackets")
    for before, token in pairwise(tokens(text)):
        ends_value = before[0] in ")]" or (before.lastgroup and before[0] not in OPERATOR_WORDS)
        if ends_value and token.lastgroup and token[0] not in OPERATOR_WORDS:
            return _missing_operator(before, token)
    if "'else'" in error.msg:
        return offset, ("this choice has no 'else'", "write 'a if condition else b'")
    if offset >= len(text):
        return offset, ("this expression is unfinished", "add the missing value")
    fix = "look for a missing operator, value or bracket"
    return offset, ("this expression cannot be read from here on", fix)


def _missing_operator(before: re.Match[str], token: re.Match[str]) -> tuple[int, Problem]:
    for word in (token, before):
        if word[0] in WORD_SPELLINGS:
            return word.start(), _misspelt(word[0], WORD_SPELLINGS[word[0]])
    fix = "add one; a name has _ in place of a space"
    if before.lastgroup == token.lastgroup == "number":
        fix = "write a number without spaces, and a list as [1, 2]"
    elif before.lastgroup == "number":
        fix = UNIT_FIX
    message = f"an operator is missing between '{before[0]}' and '{token[0]}'"
    return token.start(), (message, fix)


def _misspelt(word: str, ours: str) -> Problem:
    return f"'{word}' is not an operator here", f"write '{ours}'"


def _mask(parsed: Parsed) -> str | None:
    """Blank out names, so that `lambda` and `año` parse like any other, at the same columns."""
    text, characters, brackets, sound = parsed.text, list(parsed.text), 0, True
    for token in TOKEN.finditer(text):
        word, problem = token[0], None
        brackets += (word in "([") - (word in ")]")
        if token.lastgroup in ("name", "infinity"):
            if word not in OPERATOR_WORDS:
                characters[token.start() : token.end()] = "x" * len(word)
        elif token.lastgroup == "number":
            problem = _number_problem(word, text[token.end() : token.end() + 20], brackets)
        elif word not in LEGAL_SIGNS:
            problem = _sign_problem(token, brackets)
        elif brackets > MOST_BRACKETS:
            message = f"brackets nest deeper than the limit of {MOST_BRACKETS}"
            problem = message, "name the parts with let"
        if problem:
            parsed.diagnostics.error(parsed.position(token.start()), *problem)
            sound = False
            if word not in SPELLINGS:  # what follows can no longer be trusted
                break
    return "".join(characters) if sound else None


def _sign_problem(token: re.Match[str], brackets: int) -> Problem:
    sign = token[0]
    if sign == "=" and brackets and re.search(r"\w\(\s*\w+$", token.string[: token.start()][-80:]):
        fix = "a distribution gets its arguments under distributions; to compare, write '=='"
        return "a call takes no named arguments", fix
    if sign in SPELLINGS:
        return _misspelt(sign, SPELLINGS[sign])
    if sign in "'\"‘’“”":
        return ("an expression holds no quoted text", "write a named state without quotes")
    fix = "write a bare number or name"
    if sign[-1] in "=+":
        fix = "write the whole new value, as in set: {count: count + 1}"
    elif sign == "\ufffd":
        fix = "the file has a damaged byte here; type the value again"
    elif sign == "#":
        fix = "put a space before the # of a comment"
    return f"'{sign}' cannot be used in an expression", fix


def _number_problem(word: str, rest: str, brackets: int) -> Problem | None:
    if not brackets and (clock := re.match(r"(:\d+)+", rest)):
        fix = "give a number in the model's time unit, such as 9 * 60 + 30 for 9:30 in minutes"
        return f"{word}{clock[0]} is a clock time, not a number", fix
    if date := DATE.match(word + rest):
        fix = "give the time since the start of the run; for arithmetic, add spaces"
        return f"{date[0]} is a date, not a number", fix
    if not brackets and (fraction := re.match(r",\d+", rest)):
        return f"{word}{fraction[0]} has a comma in it", NUMBER_FIX
    if re.fullmatch(r"00+", word):
        return (f"{word} looks like part of a larger number", "write it without commas or spaces")
    if re.fullmatch(r"0[0-9_]*[1-9][0-9_]*", word):
        message = f"{word} starts with a zero, which some YAML tools read as octal"
        return message, f"write {word.lstrip('0_')}"
    if len(word) > 400 or float(word.replace("_", "")) == inf:
        return ("this number is larger than the limit of 1.8e308", "write inf for infinity")
    if unit := re.match(r"[^\W\d]\w*", rest):
        fix = UNIT_FIX
        return f"'{unit[0]}' cannot follow the number {word}", fix
    if re.fullmatch(r" ?%[ )]*", rest):
        return f"{word}% is not a number", f"write {word} / 100"
    return None


def _depth(tree: ast.AST) -> int:
    depth, level = 0, [tree]
    while level:
        depth, level = (
            depth + 1,
            [child for node in level for child in ast.iter_child_nodes(node)],
        )
    return depth
