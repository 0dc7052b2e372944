import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import torch

from mne_megartifact import CLASSES, fetch_model
from mne_megartifact.network.model_file import read_model
from mne_megartifact.network.registry import DEFAULT_MODEL, registry


@pytest.fixture
def server(monkeypatch, tmp_path):
    weights = fetch_model().read_bytes()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            self.send_response(200)
            self.send_header("Content-Length", str(len(weights)))
            self.end_headers()
            self.wfile.write(server.alter(weights))

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.alter, server.weights = [], bytes, weights
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("MNE_MEGARTIFACT_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("megartifact-1", "simulated"),
        ("megartifact-2", "simulated, with people's waveforms"),
    ],
)
def test_the_bundled_weights_are_small_and_say_what_they_are(name, data):
    network, recipe = read_model(fetch_model(name))
    assert fetch_model(name).stat().st_size < 3e6
    assert network.classes == CLASSES
    assert recipe["data"] == data


def test_a_url_is_fetched_once(server, monkeypatch):
    monkeypatch.setenv("MNE_MEGARTIFACT_URL", server.url)
    assert fetch_model().read_bytes() == fetch_model().read_bytes() == server.weights
    assert server.requests == [f"/{DEFAULT_MODEL}.pt"]


def test_a_lab_fetches_its_own_model(server):
    path = fetch_model("ward", url=server.url, sha256=registry()[DEFAULT_MODEL])
    assert path.read_bytes() == server.weights
    assert server.requests == ["/ward.pt"]
    with pytest.raises(ValueError, match="Without sha256"):
        fetch_model("ward", url=server.url)


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[::-1], lambda data: data[:9999]],
    ids=["corrupt", "cut"],
)
def test_a_bad_download_leaves_nothing_and_can_be_retried(server, tmp_path, damage):
    server.alter = damage
    with pytest.raises(OSError, match="could not be fetched whole"):
        fetch_model(url=server.url)
    assert list(tmp_path.iterdir()) == []
    server.alter = bytes
    assert fetch_model(url=server.url).read_bytes() == server.weights


class _MakesAFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_damaged_foreign_and_newer_model_files_are_refused_by_name(tmp_path):
    weights = fetch_model().read_bytes()
    content = torch.load(fetch_model(), weights_only=True)
    (tmp_path / "cut.pt").write_bytes(weights[:5000])
    (tmp_path / "flipped.pt").write_bytes(
        weights[:500_000] + b"oops" + weights[500_004:]
    )
    torch.save({"weights": torch.ones(1)}, tmp_path / "foreign.pt")
    torch.save(_MakesAFolder(tmp_path / "ran"), tmp_path / "code.pt")
    torch.save(content | {"format_version": 99}, tmp_path / "newer.pt")
    for name, message in [
        ("cut", "damaged"),
        ("flipped", "damaged"),
        ("foreign", "not a mne-megartifact model"),
        ("code", "not a mne-megartifact model"),
        ("newer", "version 99"),
    ]:
        with pytest.raises(ValueError, match=f"{name}.pt.*{message}"):
            read_model(tmp_path / f"{name}.pt")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("link", "asked"),
    [
        ("/lab.pt?version=2", ["/lab.pt?version=2"]),
        ("/LAB.PT#newest", ["/LAB.PT"]),
        ("/get?file=lab.pt", ["/get?file=lab.pt"]),
        ("/models/?signature=a%2Fb", ["/models/my%20ward.pt?signature=a%2Fb"]),
        ("/download?id=7", ["/download/my%20ward.pt?id=7", "/download?id=7"]),
        ("/lab.pt/content", ["/lab.pt/content/my%20ward.pt", "/lab.pt/content"]),
    ],
)
def test_links_to_files_and_to_folders_are_understood(server, link, asked):
    server.alter = lambda data: data if server.requests == asked else data[::-1]
    digest = f"SHA256:{registry()[DEFAULT_MODEL].upper()}"
    path = fetch_model("my ward", url=server.url + link, sha256=digest)
    assert server.requests == asked and path.read_bytes() == server.weights


def test_a_malformed_checksum_is_refused_before_any_request(server):
    with pytest.raises(ValueError, match="64 hexadecimal"):
        fetch_model("ward", url=server.url, sha256="../abc")
    assert server.requests == []


def test_a_model_file_of_version_1_answers_as_it_did():
    stored = Path(__file__).parents[1] / "stored"
    network, recipe = read_model(stored / "model_v1.pt")
    waveform, maps = torch.arange(2000.0)[None].sin(), torch.ones(1, 191)
    assert network(waveform, maps)[0].tolist() == pytest.approx(recipe["logits"], 1e-3)
