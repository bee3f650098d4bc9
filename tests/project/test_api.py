"""The library documents all that it exports, and the API page follows."""

import dataclasses
import inspect
from enum import Enum

import pytest

from support.installed import ROOT
from support.scripts import script

API = script("api_reference")


def omissions(title, thing):
    """What the docstring of a function, a class or a property leaves out."""
    parts = API.sections(thing)
    if not parts[""] or parts[""].startswith(f"{title.rpartition('.')[2]}("):
        yield f"{title}: a description"
    if inspect.isroutine(thing) and callable(thing):
        heading, names = "Args", set(inspect.signature(thing).parameters) - {"self"}
        if thing.__annotations__["return"] not in ("None", None) and not parts.get("Returns"):
            yield f"{title}: Returns"
    elif dataclasses.is_dataclass(thing):
        heading, names = "Attributes", {each.name for each in dataclasses.fields(thing)}
    elif inspect.isclass(thing) and issubclass(thing, Enum):
        heading, names = "Attributes", set(thing.__members__)
    elif inspect.isclass(thing) and inspect.isfunction(thing.__init__):
        heading, names = "Args", set(inspect.signature(thing).parameters)
    else:
        heading, names = "Args", set()
    names = {name for name in names if not name.startswith("_")}
    described = set(API.entries(parts.get(heading, "")))
    yield from (f"{title}: {heading} lacks {name}" for name in sorted(names - described))
    yield from (f"{title}: there is no {name}" for name in sorted(described - names))
    for name, member in API.members(thing).items() if inspect.isclass(thing) else ():
        yield from omissions(f"{title}.{name}", member)


@pytest.mark.parametrize("title", [t for t, thing in API.documented().items() if callable(thing)])
def test_every_argument_attribute_and_result_is_documented(title):
    assert list(omissions(title, API.documented()[title])) == []


def test_an_omission_is_noticed():
    def flexure(load, plate) -> float:
        """Deflection.

        Args:
            load: Relief, m.
            rigidity: N m.
        """

    assert list(omissions("f", flexure)) == [
        "f: Returns",
        "f: Args lacks plate",
        "f: there is no rigidity",
    ]


def test_the_api_page_is_fresh():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert page == API.reference(), "run scripts/api_reference.py"
