import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

from mne_megartifact._files import atomic_write
from mne_megartifact.io.folders import remove_partial_files
from mne_megartifact.io.jobs import Job
from mne_megartifact.io.locks import lock_outputs

HOLD = """
import sys
from pathlib import Path
from mne_megartifact.io.jobs import Job
from mne_megartifact.io.locks import lock_outputs

with lock_outputs(Job.for_file(Path("other/a.con"), Path(sys.argv[1]))):
    print(flush=True)
    input()
"""


def job(folder):
    return Job.for_file(Path("a_raw.fif"), folder)


def test_another_process_holds_its_names_until_it_is_killed(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, tmp_path], **pipes) as other:
        other.stdout.readline()
        refusal = pytest.raises(RuntimeError, match="Another run")
        with refusal, lock_outputs(job(tmp_path)):
            pass
        other.kill()
    with lock_outputs(job(tmp_path)):
        pass
    assert not list(tmp_path.iterdir())


def test_runs_that_come_and_go_never_overlap(tmp_path):
    inside, counts = [], []

    def run(_):
        with suppress(RuntimeError), lock_outputs(job(tmp_path / "new" / "out")):
            inside.append(None)
            time.sleep(0)
            counts.append(len(inside))
            inside.pop()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(run, range(1000)))
    assert set(counts) == {1}


def test_tidying_up_spares_a_run_that_is_writing(tmp_path):
    with lock_outputs(job(tmp_path)), atomic_write(tmp_path / "a_ica.fif") as scratch:
        scratch.write_text("whole")
        remove_partial_files(tmp_path)
    assert (tmp_path / "a_ica.fif").read_text() == "whole"
