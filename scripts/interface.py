"""Adds what is new in the public interface to tests/project/interface.txt. It never removes a line.

scripts/python scripts/interface.py
"""

import inspect
import sys
from enum import Enum
from pathlib import Path

from altigrid import core

ROOT = Path(__file__).resolve().parents[1]
RECORD = ROOT / "tests" / "project" / "interface.txt"


def interface():
    """One line for each thing that a user's script or model may rely on."""
    from support.qgis_app import start_qgis

    return {*_algorithms(start_qgis()), *_fields(), *_core()}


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
    survey = layers("simulatetracks", "OUTPUT", "SUMMITS", GRAVITY="TEMPORARY_OUTPUT", **region)
    tracks = {"INPUT": survey["OUTPUT"]}
    layers("crossovers", "OUTPUT", "PARABOLAS", **tracks)
    layers("crossoveradjust", "OUTPUT", "PARAMETERS", "CROSSOVERS", **tracks)
    layers("lsqgrid", "RESIDUALS", **tracks)
    layers("trackstogravity", "TRACKS", **tracks)
    for algorithm in ("edittracks", "filtertracks", "removereference", "microlevel"):
        layers(algorithm, "OUTPUT", **tracks)
    layers("detectseamounts", "OUTPUT", "OUTLINES", INPUT=survey["GRAVITY"])
    layers("comparegrid", "OUTPUT", INPUT=survey["GRAVITY"], POINTS=survey["OUTPUT"])
    return lines


def _core():
    for name in core.__all__:
        thing = getattr(core, name)
        yield f"core.{name}"
        if isinstance(thing, type) and issubclass(thing, Enum):
            yield from (f"core.{name}.{member.name} = {member.value}" for member in thing)
        elif isinstance(thing, type) and not issubclass(thing, Exception):
            yield from _arguments(f"core.{name}", thing)
            for member in (each for each in vars(thing) if not each.startswith("_")):
                yield f"core.{name}.{member}"
                if inspect.isroutine(method := getattr(thing, member)) and callable(method):
                    yield from _arguments(f"core.{name}.{member}", method)
        elif inspect.isfunction(thing):
            yield from _arguments(f"core.{name}", thing)


def _arguments(owner, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if argument.kind == argument.KEYWORD_ONLY else place
        yield f"{owner}({where}: {argument.name})"


if __name__ == "__main__":
    sys.path.append(str(ROOT / "tests"))
    kept = RECORD.read_text(encoding="utf-8").splitlines() if RECORD.exists() else []
    RECORD.write_text("\n".join(sorted({*kept, *interface()})) + "\n", encoding="utf-8")
