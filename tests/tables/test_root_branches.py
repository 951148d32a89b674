"""Branches of ROOT trees with awkward shapes, names and lengths."""

import numpy as np
import pytest
import uproot

from tests.support import read, refusal
from tests.tables.opening import CUBE, columns, opened, values

pytestmark = pytest.mark.usefixtures("here")


def write_tree(branches):
    with uproot.recreate("t.root") as file:
        for name in ("events", "friend"):
            types = {key: np.dtype((a.dtype, a.shape[1:])) for key, a in branches.items()}
            file.mktree(name, types).extend(branches)
    return "t.root:events"


def edit_trees(monkeypatch, edit):
    """uproot writes neither split objects nor uneven branches, so trees are changed once read."""
    original = uproot.ReadOnlyDirectory.__getitem__

    def edited(directory, name):
        edit(tree := original(directory, name))
        return tree

    monkeypatch.setattr(uproot.ReadOnlyDirectory, "__getitem__", edited)


def test_root_arrays_and_neighbours():
    tree = write_tree({"x": CUBE})
    assert columns(tree)["x"].shape == (2, 3)
    assert values(tree, "x[1][2]", start=1) == [CUBE[1:, 1, 2].tolist()]
    with opened(tree) as table:
        assert table.neighbours == ["friend"]


def test_root_branches_that_share_a_last_name(monkeypatch):
    names = ["lep", "p1", "pt1", "jet", "p2", "pt2", "e"]
    tree = write_tree({name: np.array([place]) for place, name in enumerate(names)})

    def split(tree):
        lep, p1, pt1, jet, p2, pt2, e = tree.branches
        assert all(branch.cache_key for branch in tree.branches)  # fixed before they move
        for branch, name in {1: "p", 4: "p", 2: "p.pt", 5: "p.pt", 6: "p.e"}.items():
            tree.branches[branch]._members["fName"] = name
        for parent, children in ((lep, [p1]), (p1, [pt1]), (jet, [p2]), (p2, [pt2, e])):
            parent._members["fBranches"] = children
        tree._members["fBranches"] = [lep, jet]

    edit_trees(monkeypatch, split)
    assert read(tree) == {"lep.p.pt": [2], "jet.p.pt": [5], "p.e": [6]}
    assert values(tree, "lep/p/p.pt", "jet.p.e", "jet/p/p.e") == [[2], [6], [6]]


@pytest.mark.parametrize("entries", [0, 2])
def test_root_branches_shorter_than_their_tree(monkeypatch, entries):
    tree = write_tree({"a": np.arange(3), "b": np.arange(3)})
    edit_trees(monkeypatch, lambda tree: tree["b"]._members.update(fEntries=entries))
    assert read(tree) == {"a": [0, 1, 2]}
    assert f"it has {entries} rows" in refusal(read, tree, columns="b")
