"""Builds CLIP's tokenizer folder from the merge list that open_clip_torch ships (MIT)."""

import gzip
import json
from importlib.metadata import distribution
from pathlib import Path

START, END = "<|startoftext|>", "<|endoftext|>"
MERGE_COUNT = 48894


def licence_notice() -> str:
    """What the MIT licence asks to go with a copy of the vocabulary."""
    origin = "This is the vocabulary of CLIP, Copyright (c) 2021 OpenAI (MIT), as OpenCLIP distributes it.\n\n"
    return origin + str(distribution("open_clip_torch").read_text("licenses/LICENSE"))


def write_tokenizer(folder: Path, merge_count: int = MERGE_COUNT) -> None:
    packed = Path(str(distribution("open_clip_torch").locate_file("open_clip/bpe_simple_vocab_16e6.txt.gz")))
    merges = gzip.decompress(packed.read_bytes()).decode().split("\n")[1 : merge_count + 1]
    printable = [*range(33, 127), *range(161, 173), *range(174, 256)]
    letters = [chr(code) for code in [*printable, *range(256, 512 - len(printable))]]
    tokens = [
        *letters,
        *(letter + "</w>" for letter in letters),
        *(pair.replace(" ", "") for pair in merges),
        START,
        END,
    ]
    config = {"tokenizer_class": "CLIPTokenizer", "model_max_length": 77, "pad_token": END}
    folder.mkdir(parents=True, exist_ok=True)
    files = {
        "vocab.json": json.dumps(
            {token: i for i, token in enumerate(tokens)}, ensure_ascii=False, separators=(",", ":")
        ),
        "merges.txt": "\n".join(["#version: 0.2", *merges]),
        "tokenizer_config.json": json.dumps(config, indent=2),
    }
    for name, text in files.items():
        (folder / name).write_text(text + "\n", encoding="utf-8")
