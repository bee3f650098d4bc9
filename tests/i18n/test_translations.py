import re
from string import Formatter

import pytest

from altigrid.core import AltigridError, Tracks, adjust_crossovers
from altigrid.core.messages import tr
from altigrid.i18n import FOLDER, read_catalogue, use_language
from support.scripts import script
from support.surveys import lattice, lines

CATALOGUES = sorted(FOLDER.glob("*.po"))


def placeholders(text):
    """What is printed, and how. A language chooses for itself which words agree with a count."""
    found = set()
    for _, name, spec, conversion in Formatter().parse(text):
        if name is None:
            continue
        if "|" not in spec:
            found.add((name, "" if spec == "," else spec, conversion))
        elif "#" in spec:
            found.add((name, "", None))
        found |= placeholders(spec)
    return found


@pytest.mark.parametrize("path", CATALOGUES, ids=lambda path: path.stem)
def test_a_catalogue_is_fresh_and_complete(path):
    catalogue = read_catalogue(path)
    assert set(catalogue) - {""} == set(script("translations").messages()), (
        "run scripts/translations.py"
    )
    assert [text for text, translation in catalogue.items() if not translation] == []
    assert [t for t in catalogue if placeholders(t) != placeholders(catalogue[t])] == []


def test_a_count_before_a_plural_has_its_singular_too():
    nouns = "point|pass|track|cell|file|row|record|crossover|sounding|seamount|tile|echo|feature"
    bare = re.compile(
        rf"(?<!under )(?<!over )(?<! x )(?<! or )(?<! of )\{{\w+(:,)?\}} (\w+ )?({nouns})e?s\b"
    )
    assert [text for text in script("translations").messages() if bare.search(text)] == []


def test_a_pass_is_named_in_any_spelling_and_any_language():
    tracks = lines(*lattice(2), height=lambda x, y, n: n + 0 * x)
    label = 2_000_072 + tracks.pass_index
    tracks = Tracks.from_arrays(tracks.x, tracks.y, tracks.height, label, mission="SARAL", cycle=20)
    try:
        assert use_language("fr")
        assert tracks.passes.names([1]) == ["SARAL cycle 20 passe 73"]
        for name in (
            "SARAL cycle 20 pass 73",
            "SARAL cycle 20 passe 73",
            "SARAL/20/2000073",
            2000073,
        ):
            status = adjust_crossovers(tracks, fixed_tracks=[name]).parameters["status"]
            assert (status == "fixed").tolist() == [False, True, False, False]
    finally:
        use_language("en")


def test_cores_errors_follow_the_language():
    try:
        assert use_language("fr_CA.UTF-8")
        with pytest.raises(AltigridError, match="croisement"):
            adjust_crossovers(Tracks.from_arrays([0, 0.1, 0.2], [0, 0, 0], [1, 2, 3]))
        assert tr("{count:,} x").format(count=1234) == "1,234 x"
        reading = tr("Reading {count:# feature|# features}")
        assert [reading.format(count=count) for count in (0, 1, 12345)] == [
            "La lecture de 0 entité",
            "La lecture de 1 entité",
            "La lecture de 12\u202f345 entités",
        ]
    finally:
        assert not use_language("../fr")
    assert tr("Band") == "Band"


def test_english_has_the_singular_for_one_alone():
    text = tr("{count:# point was|# points were} in {name}")
    assert [text.format(count=count, name="a|#") for count in (0, 1, 2000)] == [
        "0 points were in a|#",
        "1 point was in a|#",
        "2,000 points were in a|#",
    ]


def test_a_catalogue_saved_by_a_translators_editor_is_read(tmp_path):
    lines = ['msgid ""', '"One "', '"\\"two\\""', 'msgstr ""', '"Un "', '"deux"', ""]
    lines += ["#, fuzzy", '#| msgid "3"', 'msgid "Three"', 'msgstr "Quatre"']
    (tmp_path / "fr.po").write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    assert read_catalogue(tmp_path / "fr.po") == {'One "two"': "Un deux", "Three": ""}
