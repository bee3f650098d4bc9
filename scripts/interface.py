"""Adds what is new in the manual's interface to tests/project/interface.txt. It never removes a line.

scripts/python scripts/interface.py

The record holds each algorithm's parameters, choices, outputs and fields, and what docs/api.md shows
of the library. A line about the library is an expression that a user could write:

    core.Grid.window(0: row)            an argument, and its position
    core.Flag.MASK = 64                 a member of an enumeration
    formats.read_grid() is core.Grid    a result of a public class, which has lines of its own
    core.adjust_crossovers().rms_after  an attribute of a result, whose class may be renamed or moved

To withdraw a name, delete its lines by hand and put an upgrade step in CHANGELOG.md.
"""

import inspect
import re
import sys
from enum import Enum
from pathlib import Path

from altigrid import i18n

ROOT = Path(__file__).resolve().parents[1]
RECORD = ROOT / "tests" / "project" / "interface.txt"
OUTSIDE_THE_API_PAGE = {"i18n.use_language": i18n.use_language}
"""What the other pages of the manual tell users to call."""


def interface():
    """One line for each thing that a user's script or model may rely on."""
    from support.qgis_app import start_qgis
    from support.scripts import script

    return {*_algorithms(start_qgis()), *_fields(), *library(script("api_reference"))}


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


def library(api):
    """The lines about the library. `api` is the script that writes docs/api.md."""
    exports = api.exports()
    public = {thing: name for name, thing in exports.items() if inspect.isclass(thing)}
    for name, thing in (exports | OUTSIDE_THE_API_PAGE).items():
        yield name
        if inspect.isfunction(thing):
            yield from _arguments(api, name, thing)
            for result in api.annotated_classes(thing, "return"):
                if result in public:
                    yield f"{name}() is {public[result]}"
                else:
                    yield from _members(api, f"{name}()", result)
        elif inspect.isclass(thing) and issubclass(thing, Enum):
            yield from (f"{name}.{member.name} = {member.value}" for member in thing)
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            yield from _arguments(api, name, thing)
            yield from _members(api, name, thing)


def _members(api, owner, kind):
    """The documented attributes, properties and methods of a class."""
    for name, meaning in api.entries(api.sections(kind).get("Attributes", "")).items():
        yield f"{owner}.{name}"
        yield from _fields_named_in(meaning, f"{owner}.{name}", api.annotated_classes(kind, name))
    for name, member in api.members(kind).items():
        yield f"{owner}.{name}"
        if callable(member):
            yield from _arguments(api, f"{owner}.{name}", member)


def _fields_named_in(meaning, owner, kinds):
    """The fields that an attribute's description names, such as a seamount's `height`."""
    named = set(re.findall(r"`(\w+)`", meaning))
    for kind in kinds:
        yield from (f"{owner}.{name}" for name in named & set(getattr(kind, "__annotations__", ())))


def _arguments(api, owner, function):
    arguments = inspect.signature(function).parameters.values()
    for position, argument in enumerate(each for each in arguments if each.name != "self"):
        if argument.kind == argument.VAR_KEYWORD:  # its own name is no part of a call
            yield from (f"{owner}(keyword: {name})" for name in api.extra_keywords(function))
        else:
            where = "keyword" if argument.kind == argument.KEYWORD_ONLY else position
            yield f"{owner}({where}: {argument.name})"


if __name__ == "__main__":
    sys.path.append(str(ROOT / "tests"))
    recorded = RECORD.read_text(encoding="utf-8").splitlines() if RECORD.exists() else []
    RECORD.write_text("\n".join(sorted({*recorded, *interface()})) + "\n", encoding="utf-8")
