from pathlib import Path

from support.installed import desktop


def test_a_dialog_puts_a_named_and_styled_map_on_the_canvas(tmp_path):
    outcome = desktop(tmp_path, Path(__file__).with_name("desktop_main_job.py"))
    assert outcome["renderers"] == ["graduatedSymbol", "singlebandpseudocolor"]
    assert all(label.endswith(" m") for label in outcome["legend"])
    assert outcome["colours"] > 50


def test_a_spike_flagged_with_the_mouse_is_undone_redone_saved_and_gone_from_the_grid(tmp_path):
    seen = desktop(tmp_path, Path(__file__).with_name("desktop_swath.py"), EXTENT="50,53,-36,-33")
    assert (seen["paged"], seen["picked"], seen["highlighted"]) == (45, True, True)
    flagged = seen["flags"][0]
    assert flagged[0] == 1024
    assert seen["flags"] == [flagged, [0, 0], flagged, flagged]
    assert seen["whole_pass"] > 20
    assert seen["before"] > seen["after"] + 1
    assert (seen["closed"], seen["unloaded"]) == (True, True)
