"""Rebuild the mask: ``python -m mne_megartifact.training.recipes.mask CACHE``."""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm

from ..._files import atomic_write
from ..._types import Array
from ...cleaning.bands import Bands, inner
from ...cleaning.stages.cells import Cells
from ...cleaning.stages.mask import FORMAT_VERSION, MASK_FILE
from ...cleaning.stages.refinement import refine, unfinished
from ...cleaning.stages.separation import Separation
from .mask_scenes import Scene, make_scenes

_SEEDS = range(700_000, 700_200)
_ROWS_PER_SCENE = 3000
_N_TERMS = 9
# Lost brain signal is worse than artifact that stays: aim short by this much of it.
_CAUTION = 0.25
_WIDTH, _BATCH, _STEPS = 32, 1024, 6000


def examples(scene: Scene, rng: np.random.Generator) -> Array:
    """Return rows of features, then the terms of the error that the gains make."""
    bands, rows = Bands(scene.block), scene.block.sources
    targets, others = np.flatnonzero(scene.classes), np.flatnonzero(scene.classes == 0)
    # Doubtful components come to the mask unsharpened.
    is_loose = unfinished(rows[targets], scene.removed[targets])
    loose = targets[is_loose & (rng.random(len(targets)) < 0.9)]
    cells = Cells.of(scene.block, loose, len(scene.classes))
    filters, fields = refine(cells, loose, len(scene.classes), scene.gram)
    size, filters = len(fields), filters.astype(np.float32)
    sources, artifact = filters @ rows[:size], filters @ scene.artifact[:size]
    gram = fields.T @ scene.gram[:size, :size] @ fields
    separation = Separation(
        bands,
        sources,
        targets,
        others,
        scene.classes[targets],
        scene.removed[targets],
        gram,
    )
    # Each target is judged as if the artifacts of all the others were known.
    leaks, truth = separation.leaks, artifact[targets]
    missed = artifact - leaks @ truth
    missed[targets] = 0
    overlaps, sizes = separation.overlaps[:, None], separation.sizes[:, None]
    aim = truth - _CAUTION * (sources[targets] - truth)
    direct = bands.split(gram[targets] @ missed + (1 + overlaps) * aim)
    leaked = bands.split(leaks.T @ gram @ missed + (overlaps + sizes) * aim)
    terms = []
    for own, whole, *aims in zip(
        separation.own, separation.whole, direct, leaked, strict=True
    ):
        rest = whole - own
        pairs = [(own, own), (own, rest), (rest, rest)]
        pairs += [(part, goal) for goal in aims for part in (own, rest)]
        terms.append([inner(*pair) for pair in pairs])
    errors: Array = np.moveaxis(np.array(terms), 0, 2)
    # The aim is a mean in decibels, so a scene counts by the error within its reach.
    reach = 0.4 * np.sum((sources[targets] - truth) ** 2) + 0.5 * np.sum(missed**2)
    errors *= sources.shape[1] / bands.n_frames / (reach + 0.003 * np.sum(truth**2))
    chances = np.sqrt(errors[0] + errors[2], dtype=float).ravel()
    chances /= chances.sum()
    drawn = rng.choice(len(chances), _ROWS_PER_SCENE, p=chances)
    where = np.unravel_index(drawn, errors.shape[1:])
    columns = [
        np.broadcast_to(f, errors.shape[1:])[where]
        for f in separation.features().values()
    ]
    geometry = [overlaps[where[0], 0], sizes[where[0], 0]]
    table = np.vstack(
        [columns, errors.reshape(len(errors), -1)[:, drawn] / chances[drawn], geometry]
    )
    return table.T.astype(np.float32)


def _error(gains: torch.Tensor, terms: torch.Tensor) -> torch.Tensor:
    """Return the squared error at the sensors, less what no gain can change."""
    of_own, of_rest, of_leak = gains.T
    own, both, rest, own_direct, rest_direct, own_leak, rest_leak, overlap, size = (
        terms.T
    )
    power = of_own**2 * own + 2 * of_own * of_rest * both + of_rest**2 * rest
    direct = of_own * own_direct + of_rest * rest_direct
    leak = of_own * own_leak + of_rest * rest_leak
    spread = 1 + 2 * of_leak * overlap + of_leak**2 * size
    return power * spread - 2 * (direct + of_leak * leak)


def fit_mask(rows: Array, n_steps: int = _STEPS) -> list[Array]:
    """Fit a perceptron whose three gains leave the least squared error."""
    torch.manual_seed(0)
    table = torch.from_numpy(rows)
    sizes = [rows.shape[1] - _N_TERMS, _WIDTH, _WIDTH, 3]
    linear = [torch.nn.Linear(*pair) for pair in pairwise(sizes)]
    network = torch.nn.Sequential(
        linear[0], torch.nn.ReLU(), linear[1], torch.nn.ReLU(), linear[2]
    )
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=n_steps)
    for _ in range(n_steps):
        batch = table[torch.randint(len(rows), (_BATCH,))]
        features, terms = batch[:, :-_N_TERMS], batch[:, -_N_TERMS:]
        logits = network(features + 0.05 * torch.randn_like(features))
        gains = 1.1 * torch.sigmoid(logits) - 0.05
        # The mask clips its gains, but the gradient must not die there.
        gains = gains + (gains.clamp(0, 1) - gains).detach()
        optimiser.zero_grad()
        (_error(gains, terms).mean() + 1e-4 * logits.square().mean()).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    return [torch.vstack([one.weight.T, one.bias]).detach().numpy() for one in linear]


def collect_examples(cache: Path, seeds: range = _SEEDS) -> Array:
    """Simulate the scenes that ``cache`` lacks, and draw examples from all of them."""
    rng = np.random.default_rng(0)
    progress = tqdm(seeds, "Scenes", disable=None)
    return np.vstack(
        [examples(s, rng) for seed in progress for s in make_scenes(seed, cache)]
    )


def save_mask(layers: list[Array], path: Path) -> None:
    """Write a mask as :func:`load_mask` reads it."""
    arrays = {f"layer{depth}": layer for depth, layer in enumerate(layers)}
    with atomic_write(path, overwrite=True) as scratch:
        np.savez(scratch, allow_pickle=False, format_version=FORMAT_VERSION, **arrays)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Rebuild the shipped cleaning mask.")
    parser.add_argument("cache", type=Path, help="a folder for the simulated scenes")
    save_mask(fit_mask(collect_examples(parser.parse_args().cache)), MASK_FILE)
