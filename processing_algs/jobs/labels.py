"""Messages name a parameter as scripts do, such as CELL_SIZE. This adds its label in the dialog."""

from __future__ import annotations

from collections.abc import Collection

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition

from ...core.messages import tr

_PUNCTUATION = ".,:;)\u00a0\u202f"
"""What may follow a name. French has a no-break space before a colon."""
_OPENING_QUOTES, _CLOSING_QUOTES = ("'", "«"), ("'", "»")


def short_label(parameter: QgsProcessingParameterDefinition) -> str:
    """A parameter's label without the unit or the note in brackets at its end."""
    label = parameter.description()
    return label.rsplit(" (", 1)[0] if label.endswith(")") else label


def labelled(message: str, algorithm: QgsProcessingAlgorithm, fields: Collection[str] = ()) -> str:
    """`message` with "'Cell size' (CELL_SIZE)" for the first CELL_SIZE, and the label alone later.

    Only a whole word is looked up. Quoted text and the names in `fields` are the user's own.
    """
    parameters = {each.name(): each for each in algorithm.parameterDefinitions()}
    words, introduced, quoted = message.split(" "), set(), False
    for index, (word, following) in enumerate(zip(words, [*words[1:], ""])):
        name = word.rstrip(_PUNCTUATION)
        quoted = quoted or word.startswith(_OPENING_QUOTES)
        # Within a sentence, CRS is the ordinary word.
        if name in parameters and not (quoted or name in fields or (name == "CRS" and index)):
            label = short_label(parameters[name])
            if word != name or not following.startswith(_OPENING_QUOTES):  # else a layer's name
                label = tr("'{label}'").format(label=label)
            words[index] = word.replace(name, label if name in introduced else f"{label} ({name})")
            introduced.add(name)
        quoted = quoted and not name.endswith(_CLOSING_QUOTES)
    return " ".join(words)
