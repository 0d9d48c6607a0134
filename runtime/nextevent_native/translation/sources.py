"""Finds the syntax tree of a function of the model or of the runtime."""

import ast
import linecache
from functools import cache
from types import FunctionType

from nextevent_runtime.program.definition import Definition


def _functions_by_line(source: str) -> dict[int, ast.FunctionDef]:
    module = ast.parse(source)
    classes = [node for node in module.body if isinstance(node, ast.ClassDef)]
    return {
        min([node.lineno, *(part.lineno for part in node.decorator_list)]): node
        for body in (module.body, *(cls.body for cls in classes))
        for node in body
        if isinstance(node, ast.FunctionDef)
    }


@cache
def _runtime_functions(file: str) -> dict[int, ast.FunctionDef]:
    return _functions_by_line("".join(linecache.getlines(file)))


class Sources:
    def __init__(self, definition: Definition) -> None:
        self._file = definition.file
        self._model_functions = _functions_by_line(definition.source)

    def is_in_model(self, function: FunctionType) -> bool:
        return function.__code__.co_filename == self._file

    def tree(self, function: FunctionType) -> ast.FunctionDef:
        code = function.__code__
        if self.is_in_model(function):
            return self._model_functions[code.co_firstlineno]
        return _runtime_functions(code.co_filename)[code.co_firstlineno]
