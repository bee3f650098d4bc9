"""Adds what is new in the public interface to tests/project/interface.txt. It never removes a line.

scripts/python scripts/interface.py

A line about the library is an expression that a user could write:

    core.Grid.window(1: row)                        an argument, and its place
    core.tracks_to_gravity().adjustment.rms_after   an attribute of a result
    core.grid_in_tiles().mosaics[].whole            [] is any item, and [key] any key
    core.collocate().grid is core.Grid              a public class, which has lines of its own
    formats.rasters is a module                     a path that can be imported

Results are followed through their annotations, so the names and homes of their classes are free.
Only the `__all__` of core and of formats add lines. The module paths on record are those of
version 0.1.0, whose formats had no `__all__`.
"""

import ast
import functools
import importlib
import inspect
import re
import sys
import textwrap
import types
import typing
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum
from pathlib import Path

from altigrid import core, formats

ROOT = Path(__file__).resolve().parents[1]
RECORD = ROOT / "tests" / "project" / "interface.txt"
MODULE = " is a module"


def interface():
    """One line for each thing that a user's script or model may rely on."""
    from support.qgis_app import start_qgis

    return {*_algorithms(start_qgis()), *_fields(), *Library(_exports()).lines()}


def resolved(recorded):
    """Those of the recorded lines about the library that still lead to what they say."""
    names, modules = _exports(), set()
    for path in (line.removesuffix(MODULE) for line in recorded if line.endswith(MODULE)):
        with suppress(ImportError):
            module = importlib.import_module(f"altigrid.{path}")
            modules.add(path + MODULE)
            for line in recorded:
                owner, _, name = line.rpartition(".")
                if owner == path and name.isidentifier() and hasattr(module, name):
                    names[line] = getattr(module, name)
    return recorded & {*modules, *Library(names, recorded).lines()}


def _algorithms(provider):
    for algorithm in provider.algorithms():
        for parameter in algorithm.parameterDefinitions():
            line = f"{algorithm.id()} {parameter.name()}"
            yield f"{line} is {parameter.type()}"
            if parameter.flags() & parameter.Flag.FlagOptional:
                yield f"{line} is optional"
            if parameter.type() == "enum":
                yield from (f"{line} {n} = {text}" for n, text in enumerate(parameter.options()))
        for output in algorithm.outputDefinitions():
            if not output.name().startswith("CHILD_"):
                yield f"{algorithm.id()} gives {output.name()}"


def _fields():
    from support.qgis_app import opened, run

    def layers(algorithm, *outputs, **parameters):
        made = run(algorithm, **parameters, **dict.fromkeys(outputs, "TEMPORARY_OUTPUT"))
        for name in outputs:
            fields = opened(made[name]).fields().names()
            lines.extend(f"altigrid:{algorithm} {name} has {field}" for field in fields)
        return made

    lines = []
    region = {"EXTENT": "50,52,-36,-34", "DAYS": 200, "SEAMOUNTS": 2}
    truth = dict.fromkeys(("GRAVITY", "GEOID"), "TEMPORARY_OUTPUT")
    survey = layers("simulatetracks", "OUTPUT", "SUMMITS", **truth, **region)
    tracks = {"INPUT": survey["OUTPUT"]}
    layers("crossovers", "OUTPUT", "PARABOLAS", **tracks)
    layers("crossoveradjust", "OUTPUT", "PARAMETERS", "CROSSOVERS", **tracks)
    layers("lsqgrid", "RESIDUALS", **tracks)
    on_earth = run("simulatetracks", ADD_REFERENCE=True, **region)["OUTPUT"]
    layers("trackstogravity", "TRACKS", INPUT=on_earth)
    for algorithm in ("edittracks", "filtertracks", "removereference", "microlevel"):
        layers(algorithm, "OUTPUT", **tracks)
    layers("detectseamounts", "OUTPUT", "OUTLINES", INPUT=survey["GRAVITY"])
    layers("comparegrid", "OUTPUT", INPUT=survey["GEOID"], POINTS=survey["OUTPUT"])
    return lines


def _exports():
    return {
        f"{label}.{name}": getattr(package, name)
        for label, package in (("core", core), ("formats", formats))
        for name in getattr(package, "__all__", ())
    }


class Library:
    """Describes the things in `names`, and all that they lead to.

    Given `recorded` lines, it takes the routes that they take, even into a class that has since
    become public or been merged with the one that holds it.
    """

    def __init__(self, names, recorded=None):
        self._names = names
        self._public = {name: thing for name, thing in names.items() if _is_ours(thing)}
        self._routes = recorded and {
            line[: dot.start()] for line in recorded for dot in re.finditer(r"\.", line)
        }

    def lines(self):
        for name, thing in self._names.items():
            yield name
            if _is_ours(thing) and not issubclass(thing, Exception):
                if not issubclass(thing, Enum):
                    yield from _arguments(name, thing)
                yield from self._members(name, thing, ())
            elif inspect.isroutine(thing):
                yield from self._call(name, thing, ())

    def _members(self, route, kind, passed):
        if issubclass(kind, Enum):
            yield from (f"{route}.{member.name} = {member.value}" for member in kind)
            return
        passed = (*passed, kind)
        public = any(base in kind.__mro__ for base in self._public.values())
        for name, annotation in _attributes(kind).items():
            yield f"{route}.{name}"
            member = getattr(kind, name, None)
            if annotation is not None or not (inspect.isroutine(member) and callable(member)):
                yield from self._value(f"{route}.{name}", annotation, passed)
            elif public:
                yield from self._call(f"{route}.{name}", member, passed)
            else:  # what a result's methods return leads into the solvers, which are no promise
                yield from _arguments(f"{route}.{name}", member)

    def _call(self, route, function, passed):
        yield from _arguments(route, function)
        yield from self._value(f"{route}()", _returned(function), passed)

    def _value(self, start, annotation, passed):
        for route, kind in _classes(start, annotation):
            yield from (
                f"{route} is {name}" for name, base in self._public.items() if base in kind.__mro__
            )
            described = kind in (*passed, *self._public.values())
            if (route in self._routes) if self._routes else not described:
                yield from self._members(route, kind, passed)


def _is_ours(thing):
    return isinstance(thing, type) and thing.__module__.startswith("altigrid.")


@functools.cache
def _attributes(kind):
    """Every public attribute, inherited or not, with the type of a field or a property."""
    found = {}
    for base in filter(_is_ours, reversed(kind.__mro__)):
        for name in _set_on_self(base):
            found.setdefault(name, None)
        for name, member in vars(base).items():
            if isinstance(member, property):
                found[name] = _returned(member.fget)
            elif isinstance(member, functools.cached_property):
                found[name] = _returned(member.func)
            else:
                found.setdefault(name, None)
        for name, annotation in inspect.get_annotations(base).items():
            found[name] = _evaluated(annotation, base.__module__)
    return {name: annotation for name, annotation in found.items() if not name.startswith("_")}


def _set_on_self(kind):
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind)))):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if stored and ast.unparse(node.value) == "self":
            yield node.attr


def _returned(function):
    return _evaluated(getattr(function, "__annotations__", {}).get("return"), function.__module__)


def _evaluated(annotation, module):
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if not isinstance(annotation, str):
        return annotation
    try:
        return eval(annotation, vars(sys.modules[module]))
    except NameError:  # a type of an optional library, imported only for the type checker
        return object


def _classes(route, annotation):
    """Altigrid's classes in an annotation, each with the route that takes it out of its container."""
    origin, parts = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if _is_ours(origin):
        yield route, origin
        return
    if origin in (typing.Union, types.UnionType, typing.ClassVar):
        steps = [""] * len(parts)
    elif origin is Callable:
        steps, parts = ["()"], parts[-1:]
    elif origin is tuple and ... not in parts:
        steps = [f"[{place}]" for place in range(len(parts))]
    elif parts and isinstance(origin, type) and issubclass(origin, Mapping):
        steps = ["[key]", "[]"]
    else:
        steps = ["[]"]
    for step, part in zip(steps, parts):
        yield from _classes(route + step, part)


def _arguments(owner, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if argument.kind == argument.KEYWORD_ONLY else place
        yield f"{owner}({where}: {argument.name})"


if __name__ == "__main__":
    sys.path.append(str(ROOT / "tests"))
    kept = RECORD.read_text(encoding="utf-8").splitlines() if RECORD.exists() else []
    RECORD.write_text("\n".join(sorted({*kept, *interface()})) + "\n", encoding="utf-8")
