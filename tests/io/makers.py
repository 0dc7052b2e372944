"""Write a Raw in makers' formats that MNE can only read."""

import json
import struct

import numpy as np


def write_ctf(folder, raw, n_trials, n_written=None):
    """Write a ``.ds`` folder whose header announces ``n_trials``."""
    folder.mkdir(parents=True)
    n_samples, n_channels = raw.n_times // n_trials, len(raw.ch_names)
    header = bytearray(1846)
    header[:7] = b"MEG42RS"
    struct.pack_into(">ih", header, 1288, n_samples, n_channels)
    struct.pack_into(">ddh", header, 1296, raw.info["sfreq"], raw.duration, n_trials)
    header += b"".join(name.encode().ljust(32, b"\0") for name in raw.ch_names)
    # MNE turns CTF's device frame by 45 degrees, and raises it by 19 cm.
    turn = np.sqrt(0.5) * np.array([[1, -1, 0], [1, 1, 0], [0, 0, np.sqrt(2)]])
    for channel in raw.info["chs"]:
        position = 100 * (channel["loc"][:3] - [0, 0, 0.19]) @ turn
        coil = struct.pack(">3d8x3d8xh6xd", *position, *channel["loc"][9:] @ turn, 1, 1)
        record = struct.pack(">h6x4dhh4x", 5, -1e9, 1e8, 1, 0, 1, 0) + coil
        header += record.ljust(48 + 16 * 80, b"\0")
    # MNE needs a set of compensation weights; this one has a single zero.
    first, last = raw.ch_names[0].encode(), raw.ch_names[-1].encode()
    header += struct.pack(">h32s4s4xh1950s", 1, first, b"G1BR", 1, last)
    (folder / f"{folder.stem}.res4").write_bytes(header)
    counts = np.round(-1e17 * raw.get_data()[:, : n_samples * n_trials]).astype(">i4")
    trials = counts.reshape(n_channels, n_trials, -1).swapaxes(0, 1)[:n_written]
    (folder / f"{folder.stem}.meg4").write_bytes(b"MEG41CP\0" + trials.tobytes())
    return folder


def write_fil(folder, raw, dtype=">f4", unplaced=(), bads=()):
    """Write the files of an OPM recording at the FIL, and return the data file."""
    folder.mkdir(parents=True, exist_ok=True)
    stem = f"{folder}/sub-1_task-a"
    (1e15 * raw.get_data().T).astype(dtype).tofile(f"{stem}_meg.bin")
    tables = {
        "channels": [["name", "type", "units", "status"]],
        "positions": [["name", "Px", "Py", "Pz", "Ox", "Oy", "Oz"]],
    }
    for name, channel in zip(raw.ch_names, raw.info["chs"], strict=True):
        status = "bad" if name in bads else "good"
        tables["channels"].append([name, "MEGMAG", "fT", status])
        if name not in unplaced:
            loc = channel["loc"]
            tables["positions"].append([name, *1e3 * loc[:3], *loc[9:]])
    for ending, rows in tables.items():
        with open(f"{stem}_{ending}.tsv", "w") as file:
            file.writelines("\t".join(map(str, row)) + "\n" for row in rows)
    description = {
        "SamplingFrequency": raw.info["sfreq"],
        "PowerLineFrequency": 50,
        "RecordingDuration": raw.duration,
    }
    with open(f"{stem}_meg.json", "w") as file:
        json.dump(description, file)
    return folder / "sub-1_task-a_meg.bin"


def write_artemis(folder, raw):
    """Write up to 120 channels as an Artemis 123 recording, without head tracking."""
    path = folder / "Artemis_Data_2020-01-02-10h-00m_rest.bin"
    (1e15 * raw.get_data().T).astype(">f4").tofile(path)
    main = dict.fromkeys(["Subject ID", "Purpose", "Notes", "Project Name"], "1")
    main["DAQ Sample Rate"] = raw.info["sfreq"]
    for step in ("Temporal Filter", "Decimation", "Spatial Filter"):
        main[f"{step} Active?"] = "FALSE"
    main |= {f"Head Tracking Channel {coil}": "OFF" for coil in range(1, 5)}
    names = [f"MEG_{index + 1:03d}" for index in range(len(raw.ch_names))]
    sections = {
        "main header": [f"{key}\t{value}" for key, value in main.items()],
        "per channel header": [f"{name}\t1\t1\t1\t1\tTRUE\tFALSE" for name in names],
        "length": [str(raw.n_times)],
    }
    lines = [
        line
        for name, content in sections.items()
        for line in (f"<start {name}>", *content, f"<end {name}>")
    ]
    path.with_suffix(".txt").write_text("\n".join(lines))
    return path
