"""Parses an expression with Python's grammar. Nothing here, or later, evaluates its text."""

import ast
import re
import warnings
from dataclasses import dataclass

from nextevent.diagnostics import Diagnostics, Position
from nextevent.spec.nodes import Scalar

MOST_CHARACTERS = 20_000
MOST_DEPTH = 500
MOST_BRACKETS = 40
OPERATOR_WORDS = ("and", "or", "not", "if", "else")
TOKEN = re.compile(
    r"(?P<infinity>\.(?:inf|Inf|INF)\b)"
    r"|(?P<number>(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|&&|\|\||<>|=[<>]|===?|[<>!+*/-]=|\S"
)
LEGAL_SIGNS = {*"+-*/%()[],.<>:", "==", "!=", "<=", ">="}
SPELLINGS = {
    **{
        "=": "==",
        "===": "==",
        "<>": "!=",
        "≠": "!=",
        "=<": "<=",
        "≤": "<=",
        "=>": ">=",
        "≥": ">=",
    },
    **{
        "^": "**",
        "&&": "and",
        "&": "and",
        "||": "or",
        "|": "or",
        "!": "not",
        "~": "not",
    },
    **{
        "×": "*",
        "·": "*",
        "÷": "/",
        "−": "-",
        "–": "-",
        "∞": "inf",
        "?": "a if condition else b",
    },
}


@dataclass
class Parsed:
    """`tree` has the shape of the expression. Names are read back from the text by `word`."""

    scalar: Scalar
    diagnostics: Diagnostics
    text: str
    tree: ast.expr

    def word(self, node: ast.expr) -> str:
        end = node.end_col_offset or 0
        start = (
            end - len(node.attr) if isinstance(node, ast.Attribute) else node.col_offset
        )
        return self.text[start:end]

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
    parsed = Parsed(
        scalar, diagnostics, re.sub(r"\s", " ", scalar.text).strip(), ast.Constant(0)
    )
    if not parsed.text or len(parsed.text) > MOST_CHARACTERS:
        limit = f"this expression is longer than the limit of {MOST_CHARACTERS:,} characters"
        diagnostics.error(
            scalar.at, limit if parsed.text else "an expression is missing here"
        )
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
        offset = min((error.offset or len(masked) + 1) - 1, len(masked))
        ended = offset >= len(masked) or "never closed" in error.msg
        message = (
            "this expression is unfinished"
            if ended
            else "this expression cannot be read from here on"
        )
        fix = "look for a missing operator, value or bracket"
        fix = (
            "a choice is written 'a if condition else b'"
            if "'else'" in error.msg
            else fix
        )
        diagnostics.error(parsed.position(offset), message, fix)
        return None
    except (RecursionError, MemoryError):
        too_deep = True
    if too_deep:
        message = f"this expression passes the limit of {MOST_DEPTH} operations inside one another"
        diagnostics.error(scalar.at, message, "name its parts with let")
    return None if too_deep else parsed


def _mask(parsed: Parsed) -> str | None:
    """Blank out names, so that `lambda` and `año` parse like any other, at the same columns."""
    text, characters, brackets = parsed.text, list(parsed.text), 0
    for token in TOKEN.finditer(text):
        word, start, problem = token[0], token.start(), None
        after = text[token.end() : token.end() + 2]
        brackets += (word in "([") - (word in ")]")
        if token.lastgroup in ("name", "infinity"):
            if word not in OPERATOR_WORDS:
                characters[start : token.end()] = "x" * len(word)
        elif token.lastgroup == "number":
            problem = _number_problem(word, after, text[token.end() :][:20], brackets)
        elif word in SPELLINGS:
            problem = f"'{word}' is not an operator here", f"write '{SPELLINGS[word]}'"
        elif word in "'\"":
            problem = (
                "an expression holds no quoted text",
                "write a named state without quotes",
            )
        elif word not in LEGAL_SIGNS:
            fix = (
                "write the whole new value, as in {count: count + 1}"
                if word[-1] == "="
                else ""
            )
            problem = f"'{word}' cannot be used in an expression", fix
        elif brackets > MOST_BRACKETS:
            problem = (
                f"brackets nest deeper than the limit of {MOST_BRACKETS}",
                "name parts with let",
            )
        if problem:
            parsed.diagnostics.error(parsed.position(start), *problem)
            return None
    return "".join(characters)


def _number_problem(
    word: str, after: str, rest: str, brackets: int
) -> tuple[str, str] | None:
    if not brackets and (clock := re.match(r"(:\d+)+", rest)):
        fix = "give a number in the model's time unit, such as 9 * 60 + 30 for 9:30 in minutes"
        return f"{word}{clock[0]} is a clock time, not a number", fix
    if not brackets and (fraction := re.match(r",\d+", rest)):
        return (
            f"{word}{fraction[0]} has a comma in it",
            "write a number with a decimal point and no commas",
        )
    if re.fullmatch(r"0[0-9_]*[1-9][0-9_]*", word):
        return (
            f"{word} starts with a zero, which some YAML tools read as octal",
            f"write {word.lstrip('0_')}",
        )
    if len(word) > 400 or float(word.replace("_", "")) == float("inf"):
        return (
            "this number is larger than the limit of 1.8e308",
            "write inf for infinity",
        )
    if after[:1].isalpha():
        return (
            f"'{after[0]}' cannot follow the number {word}",
            "write * to multiply, and leave out units",
        )
    if after[:1] == "%" and not rest[1:].strip(" )"):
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
