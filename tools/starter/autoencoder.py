"""A small autoencoder with Stable Diffusion's interface: 4 channels at an eighth of the size."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

# Stable Diffusion's latent-to-RGB map. The starter is trained to obey it, so previews need no special case.
PREVIEW = torch.tensor(
    [[0.3512, 0.2297, 0.3227], [0.3250, 0.4974, 0.2350], [-0.2829, 0.1762, 0.2721], [-0.2120, -0.2616, -0.7177]]
)
LATENT_NOISE = 0.06


def conv(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, size, stride, padding=(size - stride + 1) // 2)


class Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.body = nn.Sequential(nn.SiLU(), conv(width, width), nn.SiLU(), conv(width, width))

    def forward(self, x: Tensor) -> Tensor:
        return x + self.body(x)


class Autoencoder(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.Sequential(conv(3, 32, 4, 4), Block(32), conv(32, 64, 4, 2), Block(64), conv(64, 4))
        self.decoder = nn.Sequential(
            *(conv(4, 96), Block(96), Block(96), conv(96, 48 * 4, 1), nn.PixelShuffle(2)),
            *(Block(48), Block(48), conv(48, 16 * 4), nn.PixelShuffle(2)),
            *(Block(16), conv(16, 3 * 4), nn.PixelShuffle(2)),
        )


def reconstruction_loss(decoded: Tensor, pictures: Tensor) -> Tensor:
    """Pixel error plus the error of neighbours' differences, which keeps edges crisp and skies smooth."""
    error = decoded.float() - pictures
    return (
        error.abs().mean() + 4 * error.square().mean() + error.diff(dim=2).abs().mean() + error.diff(dim=3).abs().mean()
    )


def latent_loss(latents: Tensor, pictures: Tensor) -> Tensor:
    preview = torch.einsum("bchw,cr->brhw", latents, PREVIEW)
    return 0.5 * F.mse_loss(preview, F.avg_pool2d(pictures, 8)) + 0.002 * latents.square().mean()
