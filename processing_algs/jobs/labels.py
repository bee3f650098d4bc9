"""Messages name a parameter as scripts do. This adds the label that its dialog shows."""

from __future__ import annotations

import re
from collections.abc import Collection

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition

from ...core.messages import tr

_QUOTED = r"(?<!\w)'.*?'(?!\w)|«.*?»"
_ALREADY_LABELLED = r"(?<= )\([A-Z][A-Z0-9_]+\)"
_NOT_IN_A_PATH = r"(?<![\w/\\.-])(?P<name>[A-Z][A-Z0-9_]+)(?![\w/\\-]|\.\w)"
_TOKEN = re.compile(f"{_QUOTED}|{_ALREADY_LABELLED}|{_NOT_IN_A_PATH}")


def short_label(parameter: QgsProcessingParameterDefinition) -> str:
    """A parameter's label without the unit or the note in brackets at its end."""
    return re.sub(r"\s*\([^()]*\)$", "", parameter.description())


def labelled(message: str, algorithm: QgsProcessingAlgorithm, spared: Collection[str] = ()) -> str:
    """`message` with "'Cell size' (CELL_SIZE)" for the first CELL_SIZE, and the label alone later.

    Quoted text, paths and the words in `spared` are the user's own, and stay as they are.
    """
    parameters = {each.name(): each for each in algorithm.parameterDefinitions()}
    seen: set[str] = set()

    def reworded(match: re.Match[str]) -> str:
        name = match["name"]
        # Within a sentence, CRS is the ordinary word.
        if name not in parameters or name in spared or (name == "CRS" and match.start()):
            return match[0]
        label = short_label(parameters[name])
        if not message.startswith((" '", " «"), match.end()):  # else a layer's name is in quotes
            label = tr("'{label}'").format(label=label)
        first = name not in seen
        seen.add(name)
        return f"{label} ({name})" if first else label

    return _TOKEN.sub(reworded, message)
