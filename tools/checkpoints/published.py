"""The sizes of the published models, and single-file checkpoints of such sizes with random weights."""

import math
import re
from pathlib import Path

from . import layouts
from .toys import ATTENDING, PLAIN, Model, projecting, text, unet, vae, xl_settings
from .weights import Manifests, Row, write_weights

# The toys' gains would add up over this many layers.
DAMPING = {r"attn2\.to_out": 4, r"attn2\.to_q|to_out|net\.2|out_layers\.3|proj_out|out_proj|fc2|c_proj|conv2": 2}

CLIP_L = text(768, 12, "quick_gelu", layers=12) | {"intermediate_size": 3072}
VAE = vae([128, 256, 512, 512], 32, 0.18215) | {"layers_per_block": 2}
FULL_SD15: Model = {
    "unet": unet([(320, ATTENDING), (640, ATTENDING), (1280, ATTENDING), (1280, PLAIN)], 768, layers_per_block=2),
    "vae": VAE,
    "text_encoder": CLIP_L,
}
FULL_SDXL: Model = {
    "unet": unet(
        [(320, PLAIN), (640, ATTENDING), (1280, ATTENDING)],
        2048,
        layers_per_block=2,
        attention_head_dim=[5, 10, 20],
        transformer_layers_per_block=[1, 2, 10],
        **xl_settings(1280, 256),
    ),
    "vae": VAE | {"scaling_factor": 0.13025},
    "text_encoder": CLIP_L,
    "text_encoder_2": projecting(text(1280, 20, "gelu", layers=32)) | {"intermediate_size": 5120},
}


def damped(row: Row) -> Row:
    divisor = next((divisor for layers, divisor in DAMPING.items() if re.search(layers, row.name)), 1)
    return row._replace(scale=row.scale / divisor)


def write_checkpoint(path: Path, family: str, model: Model) -> int:
    """Returns the number of values that the networks need."""
    manifests: Manifests = {}
    parts = layouts.checkpoint_parts(family, model, manifests)
    manifests = {name: [damped(row) for row in rows] for name, rows in manifests.items()}
    write_weights(path, {"parts": parts, "dtype": "F16"}, manifests)
    del manifests["leftovers"]
    rows = [row for rows in manifests.values() for row in rows]
    return sum(math.prod(row.shape) for row in rows if not row.name.endswith(("position_ids", "logit_scale")))
