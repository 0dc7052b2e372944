"""Tell a damaged file of ours before any library reads it."""

import hashlib
import json
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

#: HDF5 leaves this many bytes at a file's start to its user. They hold the checksum.
USER_BLOCK = 512

_HDF5_SIGNATURE, _HEAP_SIGNATURE = b"\x89HDF\r\n\x1a\n", b"GCOL\x01"
_BYTES_PER_READ = 2**20


def _user_block(stream: BinaryIO) -> bytes:
    digest = hashlib.sha256()
    stream.seek(USER_BLOCK)
    while part := stream.read(_BYTES_PER_READ):
        digest.update(part)
    line = f"mne-megartifact sha256 {digest.hexdigest()}\n"
    return line.encode().ljust(USER_BLOCK, b"\0")


def write_hdf5_checksum(stream: BinaryIO) -> None:
    """Put the SHA-256 of a finished HDF5 file into its user block."""
    block = _user_block(stream)
    stream.seek(0)
    stream.write(block)


def matches_hdf5_checksum(stream: BinaryIO) -> bool | None:
    """Tell whether the file is as written; None if it has no user block."""
    stream.seek(0)
    block = stream.read(USER_BLOCK)
    return None if block.startswith(_HDF5_SIGNATURE) else block == _user_block(stream)


def check_hdf5_heaps(stream: BinaryIO) -> None:
    """Walk the heaps that hold a file's text: HDF5 loops for ever on a broken one."""
    for start in _find(stream, _HEAP_SIGNATURE):
        stream.seek(start + 8)
        end = start + int.from_bytes(stream.read(8), "little")
        at = start + 16
        while at + 16 <= end:
            stream.seek(at)
            index, size = struct.unpack("<H6xQ", stream.read(16).ljust(16, b"\0"))
            # Object 0 is the free space, and its size counts its header.
            step = 16 + size + -size % 8 if index else size
            if step < 16 or at + step > end:
                raise OSError(f"broken text at byte {at}")
            at += step


def _find(stream: BinaryIO, pattern: bytes) -> Iterator[int]:
    for start in range(0, stream.seek(0, 2), _BYTES_PER_READ):
        stream.seek(start)
        part, at = stream.read(_BYTES_PER_READ + len(pattern) + 2), -1
        # Three reserved zeros follow. They keep samples from passing for a heap.
        while 0 <= (at := part.find(pattern + bytes(3), at + 1)) < _BYTES_PER_READ:
            yield start + at


def json_checksum(content: dict[str, Any]) -> str:
    """Return the SHA-256 of parsed JSON, whatever its layout and line endings."""
    rest = {key: value for key, value in content.items() if key != "sha256"}
    return hashlib.sha256(json.dumps(rest, sort_keys=True).encode()).hexdigest()


def check_zip(path: Path) -> None:
    """Check the CRC-32 of each part of a torch file, which torch itself does not."""
    with zipfile.ZipFile(path) as archive:
        for part in archive.infolist():
            # Torch would skip a part that is marked as a folder, and keep stale memory.
            if part.external_attr & 0x10:
                raise zipfile.BadZipFile(f"{part.filename} is marked as a folder")
            archive.read(part)
