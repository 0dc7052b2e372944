"""Rebuild the shipped weights from nothing.

Run ``python -m mne_megartifact.training.recipe --out DIR --people FOLDER``. After an
interruption, the same command carries on where it stopped.
"""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path
from zlib import crc32

import numpy as np
import pooch
import torch
from mne.utils import logger

from ..._files import check_overwrite
from ..._types import Array
from ...network.in_context import InContextNet
from ...network.inference import as_tensor
from ...network.model_file import save_model
from ..data.batches import Sampler
from ..data.dataset import ComponentDataset
from ..data.people import WHERE_TO_GET, People
from ..data.simulated import simulate_shards
from ..fitting import Schedule, calibrate, fit_network

NAME = "megartifact-2"
N_RECORDINGS = 2000
EPOCHS = 18
STEPS_PER_EPOCH = 1000
# Most components are brain, and most of those are easy.
_CLASS_WEIGHTS = np.array([0.22, 1, 0.9, 0.7, 0.7, 0.9, 0.9])
_SEGMENT_WEIGHTS = np.array([1, 1, 0.7, 0.4, 0.6, 0.7, 0.6])
# Removing brain is the worse error, so an artifact must be this much likelier.
_BENEFIT_OF_DOUBT = 2.0
_CLEAN_SEGMENTS_KEPT = 0.987


def rebuild_weights(
    folder: Path, n_recordings: int, schedule: Schedule, people: People | None = None
) -> Path:
    """Simulate, train and calibrate in ``folder``; return the model file."""
    target = check_overwrite(folder / f"{NAME}.pt", overwrite=False)
    names = people.names() if people else {}
    # Other people make other data, which must not be taken for these on resuming.
    work = folder / f"work-{crc32(json.dumps(names).encode()):08x}"
    work.mkdir(parents=True, exist_ok=True)
    with ComponentDataset(simulate_shards(work, n_recordings, people)) as dataset:
        held_out = dataset.recording % 25 == 0
        training, validation = np.flatnonzero(~held_out), np.flatnonzero(held_out)
        torch.manual_seed(schedule.seed)
        network = InContextNet()
        run = f"{n_recordings}-{schedule.epochs}-{schedule.steps_per_epoch}"
        fit_network(
            network,
            dataset,
            training,
            validation,
            schedule,
            class_weights=_CLASS_WEIGHTS,
            checkpoint=work / f"checkpoint-{run}.pt",
            muon=True,
        )
        # Minutes of context are affordable once the rest needs no gradients.
        for name, weight in network.named_parameters():
            weight.requires_grad_(name.startswith("segment_"))
        fit_network(
            network,
            dataset,
            training,
            validation[:0],
            replace(schedule, epochs=-(-schedule.epochs // 3), learning_rate=1.5e-3),
            class_weights=_SEGMENT_WEIGHTS,
            checkpoint=work / f"checkpoint-{run}-segments.pt",
            pretrained=True,
            long=True,
            muon=True,
        )
        _set_segment_threshold(network, dataset, validation, schedule.steps_per_epoch)
        calibrate(network, dataset, validation)
        network.output.bias.data[0] += np.log(_BENEFIT_OF_DOUBT) * network.temperature
        recipe = {
            "command": "python -m mne_megartifact.training.recipe",
            "data": "simulated, with people's waveforms" if people else "simulated",
            "people": names,
            "recordings": n_recordings,
            "components": len(dataset),
            **asdict(schedule),
        }
    save_model(network, target, recipe)
    return target


@torch.no_grad()
def _set_segment_threshold(
    network: InContextNet, dataset: ComponentDataset, indices: Array, steps: int
) -> None:
    """Shift the odds of brain until the clean 5 s of contaminated crops are kept."""
    sampler, odds = Sampler(dataset, indices, network, long=True), []
    rng = np.random.default_rng(0)
    for _ in range(-(-steps // 3)):
        batch = sampler.draw(rng, 1e-9 + (dataset.labels == 0))
        count = batch.power.shape[-1] // 25
        if batch.spared is None or batch.piece_frames or not count:
            continue
        frames = network.evidence(as_tensor(network, batch.waveforms))
        context = network.judge(frames.sum(1), as_tensor(network, batch.maps))[1]
        totals = frames[:, : 25 * count].unflatten(1, (count, 25)).sum(2)
        logits = network.judge_segments(totals, context)
        clean = batch.spared[:, : 25 * count].reshape(-1, count, 25).all(axis=-1)
        odds += (logits[..., 1:].logsumexp(-1) - logits[..., 0]).numpy()[clean].tolist()
    if odds:
        shift = float(np.quantile(odds, _CLEAN_SEGMENTS_KEPT))
        network.get_parameter("segment_output.1.bias")[0] += shift
        logger.info(f"Shifted the segments' log odds of brain by {shift:.2f}")


def main(argv: list[str] | None = None) -> None:
    """Run the recipe, and log the checksum that goes into the registry."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for all files")
    parser.add_argument(
        "--people", type=Path, help=f"folder of PhysioNet files. {WHERE_TO_GET}"
    )
    parser.add_argument("--recordings", type=int, default=N_RECORDINGS)
    parser.add_argument("--epochs", type=int, default=EPOCHS)
    parser.add_argument("--steps", type=int, default=STEPS_PER_EPOCH, help="per epoch")
    args = parser.parse_args(argv)
    people = People.find(args.people) if args.people else None
    if people is None:
        logger.info(
            "Training on synthetic sources alone, unlike the shipped weights. "
            f"{WHERE_TO_GET}, and give their parent folder as --people."
        )
    schedule = Schedule(args.epochs, args.steps, learning_rate=3e-3)
    path = rebuild_weights(args.out, args.recordings, schedule, people)
    logger.info(f"Wrote {path} with SHA-256 {pooch.file_hash(str(path))}")


if __name__ == "__main__":
    main()
