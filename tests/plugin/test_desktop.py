from pathlib import Path

from support.installed import desktop


def test_a_dialog_puts_a_named_and_styled_map_on_the_canvas(tmp_path):
    outcome = desktop(tmp_path, Path(__file__).with_name("desktop_main_job.py"))
    assert outcome["renderers"] == ["graduatedSymbol", "singlebandpseudocolor"]
    assert all(label.endswith(" m") for label in outcome["legend"])
    assert outcome["colours"] > 50
