"""Fingerprints of a page's code, which tell whether a stored result is still that code's.

A function's fingerprint covers its own statements, and every helper, class and value of the
page that it uses, however indirectly. Comments, docstrings and layout do not count. A library's
functions count by name alone. The result is the same on every version of Python.
"""

from __future__ import annotations

import ast
import copy
import dis
import functools
import hashlib
import inspect
import linecache
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from itertools import chain
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

_LIBRARIES = {
    "adoptlib",
    "numpy",
    "pandas",
    "scipy",
    "statsmodels",
    *sys.stdlib_module_names,
}
_DEFINITIONS = (ast.FunctionDef, ast.Lambda)
_NOT_BEHAVIOUR = {"annotation", "returns", "decorator_list", "kind", "type_comment"}
_MOST_REMEMBERED = 64  # results of one function; the oldest then gives way

Result = TypeVar("Result")


class Fingerprint:
    """The fingerprint of some functions and values, as ``digest``.

    ``unportable`` lists the kinds of object in it that another computer would describe in another
    way, such as a table or a random generator. A record must depend on none.
    """

    def __init__(self, *things: object) -> None:
        self.unportable: list[str] = []
        self._seen: set[int] = set()
        description = repr([self._describe(thing) for thing in things])
        self.digest = hashlib.sha256(description.encode()).hexdigest()[:20]

    def _describe(self, thing: Any) -> object:
        """Return plain lists and text that change whenever ``thing`` does."""
        if isinstance(thing, np.generic):
            thing = thing.item()
        if isinstance(thing, float):
            return f"{thing:.12e}"  # the last digits of a computed constant vary by machine
        if thing is None or isinstance(thing, int | str | range):
            return repr(thing)
        if isinstance(thing, list | tuple):
            return [type(thing).__name__, *map(self._describe, thing)]
        if isinstance(thing, dict):
            return ["dict", *map(self._describe, thing.items())]
        return self._describe_code(thing)

    def _describe_code(self, thing: Any) -> object:
        """Describe a module, or a function in any of its wrappings. Anything else is an object."""
        if isinstance(thing, ModuleType):
            return thing.__name__
        if isinstance(thing, np.ufunc):
            return f"ufunc {thing.__name__}"
        if isinstance(thing, functools.partial):
            return self._describe([thing.func, thing.args, thing.keywords])
        if isinstance(thing, property):
            return self._describe(thing.fget)
        if inspect.ismethod(thing):
            return self._describe([thing.__self__, thing.__func__])
        if callable(thing) or isinstance(thing, classmethod):
            return self._describe_callable(thing)
        return self._describe_object(thing)

    def _describe_callable(self, thing: Any) -> object:
        if hasattr(thing, "__name__") and _package(thing) in _LIBRARIES:
            return f"{_package(thing)} {thing.__name__}"
        if id(thing) in self._seen:  # it calls itself, or has been described already
            return getattr(thing, "__name__", "")
        self._seen.add(id(thing))
        if isinstance(thing, type):
            members = {k: v for k, v in vars(thing).items() if _is_behaviour(k, v)}
            return self._describe([thing.__bases__, sorted(members.items())])
        if hasattr(thing, "__wrapped__") and _wrapper_is_a_librarys(thing):
            return self._describe(thing.__wrapped__)
        if isinstance(thing, FunctionType):
            return self._describe_function(thing)
        return self._describe_object(thing)

    def _describe_function(self, function: FunctionType) -> object:
        definitions = _definitions(function.__code__)
        if not definitions:
            return self._unlike_any_other("a function whose source can't be found")
        page = function.__globals__
        used = {name: page[name] for name in _names_loaded(function.__code__) & page.keys()}
        used |= dict(_module_settings(definitions, used))
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = [function.__defaults__, function.__kwdefaults__]
        values = self._describe([sorted(used.items()), enclosed, defaults])
        return [list(map(_syntax, definitions)), values]

    def _describe_object(self, thing: object) -> object:
        """Describe any other object by its class and its contents."""
        kind = type(thing)
        if _package(kind) not in _LIBRARIES and hasattr(thing, "__dict__"):
            if id(thing) in self._seen:
                return kind.__name__
            self._seen.add(id(thing))
            return self._describe([kind, vars(thing)])
        try:
            contents = pickle.dumps(thing)
        except (pickle.PicklingError, TypeError, AttributeError):
            return self._unlike_any_other(kind.__name__)
        self.unportable.append(kind.__name__)
        return hashlib.sha256(contents).hexdigest()

    def _unlike_any_other(self, what: str) -> str:
        """Describe what we can't see into, so that no stored result is ever taken for its."""
        self.unportable.append(what)
        return uuid.uuid4().hex


def remember(function: Callable[..., Result]) -> Callable[..., Result]:
    """Have a slow function keep its results, for as long as its code and arguments are the same.

    Unlike `functools.cache`, it runs again when a helper in an earlier cell has been changed.
    """
    results: dict[str, Result] = {}

    @functools.wraps(function)
    def remembering(*args: Any, **kwargs: Any) -> Result:
        given = inspect.signature(function).bind(*args, **kwargs)
        given.apply_defaults()
        key = Fingerprint(function, dict(given.arguments)).digest
        if key not in results:
            if len(results) >= _MOST_REMEMBERED:
                del results[next(iter(results))]
            results[key] = function(*args, **kwargs)
        return copy.deepcopy(results[key])  # the caller may change it

    return remembering


def _package(thing: object) -> str:
    return str(getattr(thing, "__module__", "")).partition(".")[0]


def _wrapper_is_a_librarys(wrapper: object) -> bool:
    """Say whether a decorator is one such as `remember`, and not one that the page wrote."""
    if not isinstance(wrapper, FunctionType):
        return True
    return wrapper.__globals__.get("__name__", "").partition(".")[0] in _LIBRARIES


def _is_behaviour(name: str, member: object) -> bool:
    """Say whether a class's member was written by its author, and not added by Python."""
    if isinstance(member, FunctionType):
        return member.__name__ != "__annotate__"
    return not name.startswith("__") and name != "_abc_impl"


def _definitions(code: CodeType) -> list[ast.AST]:
    """Return the syntax of the function that ``code`` is of, and of any other on its line."""
    cell = "".join(linecache.getlines(code.co_filename))
    return _definitions_by_line(cell).get(code.co_firstlineno, [])


@functools.lru_cache(maxsize=512)
def _definitions_by_line(cell: str) -> dict[int, list[ast.AST]]:
    try:
        tree = ast.parse(cell)
    except SyntaxError:
        return {}
    found: dict[int, list[ast.AST]] = {}
    for node in ast.walk(tree):
        if isinstance(node, _DEFINITIONS):
            first = [*getattr(node, "decorator_list", ()), node][0]
            found.setdefault(first.lineno, []).append(node)
    return found


def _syntax(node: object) -> object:
    """Return a syntax tree as lists, without whatever varies between versions of Python."""
    if isinstance(node, list):
        return [_syntax(each) for each in node if not _is_inert(each)]
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = {
        name: _syntax(value)
        for name, value in ast.iter_fields(node)
        if name not in _NOT_BEHAVIOUR and value is not None and value != []
    }
    if isinstance(node, ast.JoinedStr):  # some versions pad an f-string with empty text
        parts = [part for part in node.values if getattr(part, "value", None) != ""]
        fields = {"values": _syntax(parts)}
    return [type(node).__name__, sorted(fields.items())]


def _is_inert(node: object) -> bool:
    """Say whether a statement is a lone constant, such as a docstring."""
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


@functools.lru_cache(maxsize=2048)
def _names_loaded(code: CodeType) -> set[str]:
    """Return the global names that some code reads, or any function or class within it."""
    names = {
        step.argval
        for step in dis.get_instructions(code)
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not step.argval.startswith("__")
    }
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            names |= _names_loaded(inner)
    return names


def _module_settings(
    definitions: list[ast.AST], used: dict[str, object]
) -> Iterator[tuple[str, object]]:
    """Yield what a page may have set on a module, such as ``stats.shapiro = my_test``."""
    for node in chain(*map(ast.walk, definitions)):
        if not (isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name)):
            continue
        module = used.get(node.value.id)
        if not isinstance(module, ModuleType):
            continue
        value = getattr(module, node.attr, None)
        is_constant = module.__name__.startswith("adoptlib") and node.attr.isupper()
        is_replaced = isinstance(value, FunctionType) and _package(value) not in _LIBRARIES
        if is_constant or is_replaced:
            yield f"{module.__name__}.{node.attr}", value
