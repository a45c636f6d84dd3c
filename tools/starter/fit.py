"""The training loop that every part of the starter shares, with checkpoints to resume from."""

import time
from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn


def orthogonalised(matrix: Tensor) -> Tensor:
    """Five Newton-Schulz rounds, as in the Muon optimiser (Jordan et al., 2024)."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if tall else matrix).bfloat16()
    x = x / (x.norm() + 1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return (x.T if tall else x).float()


def fit(model: nn.Module, loss_of_batch: Callable[[], Tensor], steps: int, rate: float, checkpoint: Path) -> None:
    """Muon for the inner matrices and Adam for the rest: two cores leave no room for Adam's slow start."""
    trained = [p for p in model.parameters() if p.requires_grad]
    matrices = [p for p in trained if p.ndim > 1 and min(p.shape[:2]) >= 16]
    adam = torch.optim.Adam([p for p in trained if all(p is not m for m in matrices)], betas=(0.9, 0.99), fused=True)
    momenta = [torch.zeros_like(p) for p in matrices]
    first = 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        model.load_state_dict(saved["model"])
        adam.load_state_dict(saved["adam"])
        momenta, first = saved["momenta"], saved["step"]
    torch.manual_seed(first)
    started, total = time.time(), 0.0
    for step in range(first + 1, steps + 1):
        now = rate * min(step / 50, 1, 0.02 + (steps - step) / (0.6 * steps))
        loss = loss_of_batch()
        model.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(trained, 1.0)
        adam.param_groups[0]["lr"] = now
        adam.step()
        with torch.no_grad():
            for weight, momentum in zip(matrices, momenta, strict=True):
                if weight.grad is None:
                    continue
                momentum.lerp_(weight.grad, 0.07)
                update = orthogonalised(weight.grad.lerp(momentum, 0.93).flatten(1))
                weight.mul_(1 - 0.03 * now).sub_(
                    update.reshape(weight.shape), alpha=now * 0.2 * max(update.shape) ** 0.5
                )
        total += loss.item()
        if step % 100 == 0:
            print(f"{checkpoint.stem} {step}/{steps} loss {total / 100:.4f} {time.time() - started:.0f} s", flush=True)
            total = 0.0
        if step % 200 == 0 or step == steps:
            partial = checkpoint.with_suffix(".tmp")
            torch.save(
                {"model": model.state_dict(), "adam": adam.state_dict(), "momenta": momenta, "step": step}, partial
            )
            partial.replace(checkpoint)
