"""Read Python source without running it: what it imports, and what it says apart from comments and layout."""

import ast
from collections.abc import Iterator
from typing import Any

# Code that uses one of these may compute with its docstrings.
_DOCSTRING_READERS = (b"__doc__", b"getdoc")
# These fields of a syntax tree record how something was written, not what it does.
_LAYOUT_FIELDS = ("kind", "type_comment", "type_ignores")
_EMPTY = ("None", "[]")


def imported_names(tree: ast.AST) -> set[str]:
    """The top-level names of the modules that a file imports, anywhere in it."""
    return {module.partition(".")[0] for module in _imported_modules(tree)}


def _imported_modules(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(str(module), level=0):
                yield module
            case ast.Call(
                ast.Name("__import__" | "import_module") | ast.Attribute(attr="import_module"),
                [ast.Constant(str(module)), *_],
            ):
                yield module


def canonical_forms(sources: dict[str, bytes]) -> dict[str, bytes]:
    """Each file without its comments, docstrings and formatting. Docstrings stay if any of the files reads one."""
    forms = {name: _canonical_form(source, keep_docstrings=False) for name, source in sources.items()}
    if any(word in form for form in forms.values() for word in _DOCSTRING_READERS):
        return {name: _canonical_form(source, keep_docstrings=True) for name, source in sources.items()}
    return forms


def _canonical_form(source: bytes, keep_docstrings: bool) -> bytes:
    try:
        return _dump(ast.parse(source), keep_docstrings).encode()
    except (SyntaxError, ValueError, RecursionError):  # such as a compiled extension
        return source


def _dump(node: Any, keep_docstrings: bool) -> str:
    """Like `ast.dump`, whose text differs between versions of Python. Newer ones add fields, empty in older code."""
    if isinstance(node, list):
        kept = [each for each in node if not _does_nothing(each, keep_docstrings)]
        return "[" + ",".join(_dump(each, keep_docstrings) for each in kept) + "]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = {name: _dump(value, keep_docstrings) for name, value in ast.iter_fields(node)}
    filled = [f"{name}={text}" for name, text in fields.items() if name not in _LAYOUT_FIELDS and text not in _EMPTY]
    return f"{type(node).__name__}({','.join(filled)})"


def _does_nothing(statement: Any, keep_docstrings: bool) -> bool:
    match statement:
        case ast.Pass():
            return True
        case ast.Expr(ast.Constant(str())):
            return not keep_docstrings
    return False
