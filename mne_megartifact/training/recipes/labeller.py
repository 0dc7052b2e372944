"""Rebuild the shipped weights from nothing, on simulated recordings alone.

Run ``python -m mne_megartifact.training.recipe --out DIR``. After an interruption,
the same command carries on where it stopped.
"""

import argparse
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pooch
import torch
from mne.utils import logger

from ..._files import check_overwrite
from ...network.megartifact import MegArtifactNet
from ...network.model_file import save_model
from ...network.registry import DEFAULT_MODEL
from ..data.dataset import ComponentDataset, write_dataset
from ..data.simulated import simulated_recording
from ..fitting import Schedule, calibrate, fit_network

N_RECORDINGS = 2400
EPOCHS = 22
STEPS_PER_EPOCH = 1000
_RECORDINGS_PER_SHARD = 25
# Most components are brain, and most of those are easy.
_CLASS_WEIGHTS = np.array([0.2, 1, 1, 1, 0.8, 0.8, 1])
# Removing brain is the worse error, so an artifact must be this much likelier.
_BENEFIT_OF_DOUBT = 2.0


def simulate_shards(folder: Path, n_recordings: int) -> list[Path]:
    """Write the missing parts of the training set; recording ``n`` has seed ``n``."""
    paths = []
    for first in range(0, n_recordings, _RECORDINGS_PER_SHARD):
        seeds = range(first, min(first + _RECORDINGS_PER_SHARD, n_recordings))
        paths.append(folder / f"recordings-{seeds[0]:05d}-{seeds[-1]:05d}.h5")
        if not paths[-1].exists():
            write_dataset(paths[-1], map(simulated_recording, seeds), overwrite=True)
            logger.info(f"Simulated {seeds.stop} of {n_recordings} recordings")
    return paths


def rebuild_weights(folder: Path, n_recordings: int, schedule: Schedule) -> Path:
    """Simulate, train and calibrate in ``folder``; return the model file."""
    target = check_overwrite(folder / f"{DEFAULT_MODEL}.pt", overwrite=False)
    with ComponentDataset(simulate_shards(folder, n_recordings)) as dataset:
        held_out = dataset.recording % 25 == 0
        training, validation = np.flatnonzero(~held_out), np.flatnonzero(held_out)
        torch.manual_seed(schedule.seed)
        network = MegArtifactNet()
        run = f"{n_recordings}-{schedule.epochs}-{schedule.steps_per_epoch}"
        fit_network(
            network,
            dataset,
            training,
            validation,
            schedule,
            class_weights=_CLASS_WEIGHTS,
            checkpoint=folder / f"checkpoint-{run}.pt",
        )
        calibrate(network, dataset, validation)
        network.output.bias.data[0] += np.log(_BENEFIT_OF_DOUBT) * network.temperature
        recipe = {
            "command": f"python -m {__spec__.name}",
            "data": "simulated",
            "recordings": n_recordings,
            "components": len(dataset),
            **asdict(schedule),
        }
    save_model(network, target, recipe)
    return target


def main(argv: list[str] | None = None) -> None:
    """Run the recipe, and log the checksum that goes into the registry."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for all files")
    parser.add_argument("--recordings", type=int, default=N_RECORDINGS)
    parser.add_argument("--epochs", type=int, default=EPOCHS)
    parser.add_argument("--steps", type=int, default=STEPS_PER_EPOCH, help="per epoch")
    args = parser.parse_args(argv)
    schedule = Schedule(args.epochs, args.steps, learning_rate=3e-3)
    path = rebuild_weights(args.out, args.recordings, schedule)
    logger.info(f"Wrote {path} with SHA-256 {pooch.file_hash(str(path))}")


if __name__ == "__main__":
    main()
