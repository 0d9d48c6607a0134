"""Finds the syntax tree of a function of the model or of the runtime."""

import ast
import linecache
from typing import Any

from nextevent_runtime.definition import Definition


class Sources:
    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self._files: dict[str, dict[int, ast.FunctionDef]] = {}

    def tree(self, function: Any) -> ast.FunctionDef:
        file = function.__code__.co_filename
        if file not in self._files:
            own = file == self.definition.file
            module = ast.parse(
                self.definition.source if own else "".join(linecache.getlines(file))
            )
            classes = [node for node in module.body if isinstance(node, ast.ClassDef)]
            self._files[file] = {
                min([node.lineno, *(part.lineno for part in node.decorator_list)]): node
                for body in (module.body, *(cls.body for cls in classes))
                for node in body
                if isinstance(node, ast.FunctionDef)
            }
        return self._files[file][function.__code__.co_firstlineno]
