import pytest

from mne_megartifact._checks import old_spellings


@old_spellings(path="fname", seed="rng")
def save(fname, *, rng=None):
    return fname, rng


def test_old_and_new_spellings_reach_the_same_argument():
    assert save("a", seed=1) == save(path="a", rng=1) == save(fname="a", rng=1)
    assert save(path="a", seed=1) == ("a", 1)


def test_both_spellings_at_once_are_refused():
    with pytest.raises(TypeError, match="seed is the old name of rng"):
        save("a", seed=1, rng=2)
