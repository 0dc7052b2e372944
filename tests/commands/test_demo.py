import re
import socket
import subprocess
import sys

from mne_megartifact.commands import main


def test_demo_needs_no_network_and_cleans_well(tmp_path, monkeypatch, capsys):
    def refuse(*args):
        raise AssertionError("The demo used the network.")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    assert main(["demo", "--out", str(tmp_path), "--n-components", "20"]) == 0
    text = capsys.readouterr().out
    right, clear = map(int, re.search(r"(\d+) of (\d+) components", text).groups())
    assert clear >= 10 and right >= 0.8 * clear
    assert float(re.search(r"down (\S+) dB", text)[1]) > 5
    assert "heart beat" in (tmp_path / "demo_report.html").read_text(encoding="utf-8")


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from mne_megartifact.commands import main; main(['--help']);"
        "sys.exit(bool({'torch', 'mne', 'qtpy', 'matplotlib'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert result.returncode == 0 and b"demo" in result.stdout


def test_wrong_usage_exits_with_2(capsys):
    assert main([]) == main(["clean", "a.fif"]) == main(["demo", "--seed", "x"]) == 2
    assert "whole number" in capsys.readouterr().err
