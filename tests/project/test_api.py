"""The library documents all that it exports, and the API page follows."""

import dataclasses
import inspect
from enum import Enum

import numpy as np
import pytest

from altigrid import core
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
        if keywords := API.extra_keywords(thing):  # they may stand in for the `**` argument
            catch_all = list(inspect.signature(thing).parameters)[-1]
            names = names - ({catch_all} - set(API.entries(parts["Args"]))) | set(keywords)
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


def calls_with_every_keyword():
    """For each function that takes documented keywords through `**`: its arguments, and theirs."""
    region = (50, 51, -36, -35), [core.Mission("saral", rate_hz=1, days=40)]
    measurement = {
        "eddies": 0.1,
        "noise_follows_waves": False,
        "spike_fraction": 0.01,
        "surface_flag": False,
        "true_sigma": True,
    }
    tracks = core.simulate_survey((50, 51, -36, -35), days=200).tracks
    adjustment = {
        "damping": 0.1,
        "errors": False,
        "fixed_mission": "",
        "fixed_tracks": tracks.passes.track[:1].tolist(),
        "interpolation": core.Interpolation.LINEAR,
        "max_gap_km": 30,
        "max_time_apart_s": 1e8,
        "min_angle": 10,
        "min_crossings": 2,
        "robust": False,
        "tie": False,
    }
    ones = np.ones(3)
    columns = {
        "attributes": {"swh": ones},
        "corrections": {"tide": ones},
        "cycle": 1,
        "flag": np.zeros(3, dtype=int),
        "frame": core.PLANE,
        "height_raw": 2 * ones,
        "mission": "Geosat",
        "quantity": "height",
        "sigma": 0.1,
        "unit": "m",
    }
    return {
        core.simulate_twin: (region, measurement),
        core.simulate_earth: (region, measurement),
        core.adjust_crossovers: ([tracks], adjustment),
        core.Tracks.from_arrays: ([np.arange(3.0), ones, ones], columns),
    }


def test_keywords_that_are_documented_behind_two_stars_are_accepted_and_no_others():
    calls = calls_with_every_keyword()
    for title, thing in API.documented().items():
        members = API.members(thing).values() if inspect.isclass(thing) else [thing]
        for function in filter(inspect.isroutine, filter(callable, members)):
            tried = calls.get(function, ((), {}))[1]
            assert set(API.extra_keywords(function)) <= set(tried), title
    for function, (arguments, keywords) in calls.items():
        function(*arguments, **keywords)
        with pytest.raises(TypeError, match="misspelt"):
            function(*arguments, misspelt=1)


def test_the_api_page_is_fresh():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert page == API.reference(), "run scripts/api_reference.py"
