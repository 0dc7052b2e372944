import pytest

from mne_megartifact._files import atomic_write


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "result.txt"
    target.write_text("old")
    with (
        pytest.raises(OSError, match="disk"),
        atomic_write(target, overwrite=True) as path,
    ):
        path.write_text("half")
        raise OSError("disk full")
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_no_part_of_a_split_file_overwrites_unasked(tmp_path):
    (tmp_path / "raw-1.fif").write_text("old")
    refusal = pytest.raises(FileExistsError, match="raw-1.fif")
    with refusal, atomic_write(tmp_path / "raw.fif") as path:
        path.write_text("new")
        path.with_name("raw-1.fif").write_text("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_outputs_are_made_in_a_folder_with_the_usual_rights(tmp_path):
    """On Windows, a file keeps the rights of the folder in which it was made."""
    (tmp_path / "usual").mkdir()
    with atomic_write(tmp_path / "a.txt") as path:
        assert path.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode
        path.touch()
