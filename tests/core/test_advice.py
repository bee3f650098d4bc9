"""A message keeps its advice about parameters apart, so that a dialog can leave some out."""

import pickle

from altigrid.core.messages import Advice, AltigridError, Message

ERROR = AltigridError(Message("It failed.", Advice("Set A or B.", "A", "B"), "Or retry."))


def test_a_notebook_gets_all_the_advice():
    assert str(ERROR) == "It failed. Set A or B. Or retry."


def test_advice_needs_all_of_its_parameters():
    assert Message(ERROR).for_parameters(["A", "B", "C"]) == str(ERROR)
    assert Message(ERROR).for_parameters(["A"]) == "It failed. Or retry."


def test_advice_survives_a_prefix_and_the_way_back_from_a_dask_worker():
    returned = pickle.loads(pickle.dumps(ERROR))
    assert Message("a.csv:", returned, "").for_parameters([]) == "a.csv: It failed. Or retry."


def test_a_plain_text_is_never_cut():
    assert Message("No CRS. Name the CRS.").for_parameters([]) == "No CRS. Name the CRS."
