"""The configs of toy models. Those of single files keep their family's conventions, since such a file has no config."""

from typing import Any

from ..fixtures.networks import VOCABULARY
from ..fixtures.schedulers import CONFIGS, SD15
from .names import Config

Model = dict[str, Config]
PLAIN, ATTENDING = "{}Block2D", "CrossAttn{}Block2D"
LEADING = {**SD15, "timestep_spacing": "leading", "_class_name": "EulerDiscreteScheduler"}
TRAILING = {**CONFIGS["turbo"], "_class_name": "EulerAncestralDiscreteScheduler"}


def unet(levels: list[tuple[int, str]], text_width: int, **more: Any) -> Config:
    return {
        "_class_name": "UNet2DConditionModel",
        "sample_size": 64,
        "in_channels": 4,
        "block_out_channels": [width for width, _ in levels],
        "down_block_types": [kind.format("Down") for _, kind in levels],
        "up_block_types": [kind.format("Up") for _, kind in reversed(levels)],
        "layers_per_block": 1,
        "norm_num_groups": 32,
        "cross_attention_dim": text_width,
        "attention_head_dim": 8,
    } | more


def xl_settings(pooled_width: int, time_width: int) -> Config:
    return {
        "sample_size": 128,
        "use_linear_projection": True,
        "addition_embed_type": "text_time",
        "addition_time_embed_dim": time_width,
        "projection_class_embeddings_input_dim": pooled_width + 6 * time_width,
    }


def vae(widths: list[int], groups: int, scale: float) -> Config:
    return {
        "_class_name": "AutoencoderKL",
        "block_out_channels": widths,
        "down_block_types": ["DownEncoderBlock2D"] * 4,
        "up_block_types": ["UpDecoderBlock2D"] * 4,
        "latent_channels": 4,
        "layers_per_block": 1,
        "norm_num_groups": groups,
        "scaling_factor": scale,
    }


def text(width: int, heads: int, activation: str, vocabulary: int = 49408, layers: int = 3) -> Config:
    return {
        "architectures": ["CLIPTextModel"],
        "model_type": "clip_text_model",
        "hidden_size": width,
        "projection_dim": width,
        "intermediate_size": 2 * width,
        "num_attention_heads": heads,
        "num_hidden_layers": layers,
        "max_position_embeddings": 77,
        "hidden_act": activation,
        "vocab_size": vocabulary,
        "bos_token_id": vocabulary - 2,
        "eos_token_id": vocabulary - 1,
    }


def projecting(config: Config) -> Config:
    return config | {"architectures": ["CLIPTextModelWithProjection"]}


def with_unet(model: Model, **changes: Any) -> Model:
    return model | {"unet": model["unet"] | changes}


# With one channel a group, the norm would cancel the time embedding, so no UNet is narrower than 64.
SD1: Model = {
    "unet": unet([(64, ATTENDING), (96, PLAIN)], 64, layers_per_block=2),
    "vae": vae([32, 32, 64, 64], 32, 0.18215),
    "text_encoder": text(64, 1, "quick_gelu"),
    "scheduler": {**SD15, "_class_name": "PNDMScheduler"},
}
SD2: Model = SD1 | {
    "unet": unet([(64, ATTENDING), (128, PLAIN)], 128, attention_head_dim=[1, 2], use_linear_projection=True),
    "text_encoder": text(128, 2, "gelu"),
}
SDXL: Model = {
    "unet": unet(
        [(64, PLAIN), (64, ATTENDING), (128, ATTENDING)],
        192,
        attention_head_dim=[1, 1, 2],
        transformer_layers_per_block=[1, 1, 2],
        **xl_settings(128, 256),
    ),
    "vae": SD1["vae"] | {"scaling_factor": 0.13025},
    "text_encoder": SD1["text_encoder"],
    "text_encoder_2": projecting(text(128, 2, "gelu", layers=4)),
    "scheduler": LEADING,
}

# Folders have the toy tokenizer, and settings that only their configs tell.
SD1_FOLDER: Model = SD1 | {
    "unet": unet([(16, ATTENDING), (32, PLAIN)], 32, attention_head_dim=2, norm_num_groups=4),
    "vae": vae([8, 8, 16, 16], 2, 0.3),
    "text_encoder": text(32, 4, "gelu", VOCABULARY, layers=2),
}
SDXL_FOLDER: Model = SDXL | {
    "unet": unet(
        [(16, PLAIN), (32, ATTENDING)],
        56,
        attention_head_dim=[2, 4],
        transformer_layers_per_block=[1, 2],
        norm_num_groups=4,
        **xl_settings(24, 8),
    ),
    "vae": vae([8, 8, 16, 16], 2, 0.13025),
    "text_encoder": text(24, 2, "quick_gelu", VOCABULARY),
    "text_encoder_2": projecting(text(32, 4, "gelu", VOCABULARY)) | {"projection_dim": 24},
}
SDXL_ONNX: Model = SDXL | {
    "unet": unet(
        [(8, PLAIN), (8, ATTENDING)],
        24,
        attention_head_dim=2,
        layers_per_block=2,
        norm_num_groups=2,
        **xl_settings(16, 8),
    ),
    "vae": vae([4] * 4, 2, 0.13025),
    "text_encoder": text(8, 2, "quick_gelu", VOCABULARY),
    "text_encoder_2": projecting(text(16, 2, "gelu", VOCABULARY)),
}
DEEP_TEXT = text(16, 2, "quick_gelu", VOCABULARY)
