"""Real-ESRGAN's compact architecture (SRVGGNetCompact), narrower and shallower, under the same weight names."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

SCALE = 4
WIDTH = 48
DEPTH = 12


class Compact(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        first, last = nn.Conv2d(3, WIDTH, 3, padding=1), nn.Conv2d(WIDTH, 3 * SCALE**2, 3, padding=1)
        inner = [nn.Conv2d(WIDTH, WIDTH, 3, padding=1) for _ in range(DEPTH)]
        # With no skip connections, a deep stack learns quickly only if it begins near the identity.
        for conv in inner:
            conv.weight.data = 0.3 * conv.weight.data + nn.init.dirac_(torch.empty_like(conv.weight))
        first.weight.data -= first.weight.data.mean((2, 3), keepdim=True)
        last.weight.data.zero_()
        for conv in (first, *inner, last):
            assert conv.bias is not None
            conv.bias.data.zero_()
        self.body = nn.Sequential(*(part for conv in (first, *inner) for part in (conv, nn.PReLU(WIDTH, 0.7))), last)

    def forward(self, x: Tensor) -> Tensor:
        return F.pixel_shuffle(self.body(x).float(), SCALE) + F.interpolate(x, scale_factor=SCALE)
