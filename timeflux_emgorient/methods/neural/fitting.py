"""Training and running a PyTorch network, and keeping it as plain arrays."""

import copy
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number
from timeflux_emgorient.progress import with_progress

LOG = logging.getLogger(__name__)
VALIDATION_SHARE = 0.1
ANNEALING_FACTOR = 5
ANNEALING_PATIENCE = 5
LIVE_BATCH = 16
SCORING_BATCH = 128

Loss = Callable[[nn.Module, Tensor], Tensor]
"""From the network and the indices of some examples, on the CPU, to their mean loss."""


@dataclass(frozen=True)
class Schedule:
    """Adam, with annealing and early stopping on a random tenth of the examples.

    Attributes:
        learning_rate: At the start. It is divided by 5 after 5 epochs without progress.
        batch: Examples in a step. Little data gets smaller batches, so that an epoch has 8 steps.
        epochs: The most passes over the data.
        patience: Training stops after this many epochs without progress, and keeps the best.
        seed: Of the first weights, the split, the order and the dropout.
        half: Compute the steps in bfloat16, which is twice as fast on hardware that has it.
        fade: Also lower the learning rate in a straight line, to end a short training settled.
    """

    learning_rate: float
    batch: int = 512
    epochs: int = 100
    patience: int = 10
    seed: int = 0
    half: bool = False
    fade: bool = False

    def __post_init__(self) -> None:
        check_number("learning_rate", self.learning_rate, 1e-9, 10)
        for name in ("batch", "epochs", "patience"):
            check_count(name, getattr(self, name))
        check_count("seed", self.seed, 0)


def best_device() -> torch.device:
    """A GPU where there is one."""
    if torch.cuda.is_available():
        return torch.device("cuda")
    return torch.device("mps" if torch.backends.mps.is_available() else "cpu")


def fit(
    build: Callable[[], nn.Module], loss: Loss, count: int, schedule: Schedule, progress: bool
) -> nn.Module:
    """Train a new network on `best_device` with ``count`` examples; return it on the CPU."""
    device = best_device()
    with torch.random.fork_rng():
        torch.manual_seed(schedule.seed)
        network = build().to(device)
        order, held = torch.randperm(count), max(1, round(VALIDATION_SHARE * count))
        validation, training = order[:held], order[held:]
        steps = max(-(-len(training) // schedule.batch), min(8, len(training) // 2))
        optimiser = torch.optim.Adam(network.parameters(), schedule.learning_rate)
        annealing = torch.optim.lr_scheduler.ReduceLROnPlateau(
            optimiser, factor=1 / ANNEALING_FACTOR, patience=ANNEALING_PATIENCE
        )
        best, best_epoch, best_weights = np.inf, 0, None
        for epoch in with_progress(range(schedule.epochs), "Training, in epochs", progress):
            network.train()
            for batch in training[torch.randperm(len(training))].tensor_split(steps):
                optimiser.zero_grad()
                with torch.autocast(device.type, torch.bfloat16, bool(schedule.half)):
                    batch_loss = loss(network, batch)
                batch_loss.backward()
                optimiser.step()
            error = _mean_loss(network, loss, validation)
            annealing.step(error)
            if schedule.fade:
                optimiser.param_groups[0]["lr"] *= 1 - 1 / (schedule.epochs - epoch)
            LOG.debug("Epoch %d: validation loss %.4f.", epoch + 1, error)
            if error < best:
                best, best_epoch, best_weights = error, epoch, copy.deepcopy(network.state_dict())
            if epoch - best_epoch >= schedule.patience:
                break
    if best_weights is None:
        raise EmgOrientError("Training diverged. Lower classifier.learning_rate.")
    network.load_state_dict(best_weights)
    return network.cpu().eval()


def _mean_loss(network: nn.Module, loss: Loss, examples: Tensor) -> float:
    network.eval()
    with torch.no_grad():
        total = sum(
            float(loss(network, part)) * len(part) for part in examples.split(SCORING_BATCH)
        )
    return total / len(examples)


@contextmanager
def inference(rows: int) -> Iterator[None]:
    """No gradients and, for the few rows of a live stream, one thread."""
    threads = torch.get_num_threads()
    limited = threads > 1 and rows <= LIVE_BATCH
    if limited:
        torch.set_num_threads(1)
    try:
        with torch.inference_mode():
            yield
    finally:
        if limited:
            torch.set_num_threads(threads)


def weights_of(network: nn.Module) -> dict[str, Array]:
    """What goes into the model file."""
    return {name: tensor.contiguous().numpy() for name, tensor in network.state_dict().items()}


def restored(build: Callable[[], nn.Module], weights: Mapping[str, Array]) -> nn.Module:
    """Undo `weights_of`, leaving the caller's random numbers as they were."""
    with torch.random.fork_rng(devices=[]):
        network = build()
    network.load_state_dict({name: torch.tensor(weights[name]) for name in network.state_dict()})
    return network.eval()
