"""The starter's text encoder: a small CLIP that learns which facts a caption has stated so far."""

import random
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from transformers import CLIPTextConfig, CLIPTextModel, CLIPTokenizer

from .fit import fit
from .scenes import WORDS, Scene, mentioned, random_scene

START, END, LENGTH, WIDTH = 49406, 49407, 77, 48
SLOTS = ("terrain", "time", "light", "clouds")
FACTS = [*WORDS, *((slot, "unsaid") for slot in SLOTS)]


class Captions:
    """Writes captions as rows of a short embedding table. Row 0 stands for every unknown token."""

    def __init__(self, tokenizer: CLIPTokenizer) -> None:
        spellings = {
            word: tokenizer.encode(word, add_special_tokens=False) for words in WORDS.values() for word in words
        }
        self.known_ids = [START, END, *sorted({token for tokens in spellings.values() for token in tokens})]
        self.rows = {word: [self.known_ids.index(token) + 1 for token in tokens] for word, tokens in spellings.items()}

    def write(self, scene: Scene, rng: random.Random) -> tuple[list[int], list[list[int]]]:
        """The rows of one caption and, for each position, the facts stated up to it."""
        facts = mentioned(scene, rng)
        facts += [fact for fact in facts if rng.random() < 0.15]
        rng.shuffle(facts)
        chatter = rng.choice((0, 1, 2, 2, 4, 7))
        stated = {slot: FACTS.index((slot, "unsaid")) for slot in SLOTS}
        rows, targets = [1], [list(stated.values())]
        for fact in facts:
            word = [0] * rng.randint(0, chatter) + self.rows[rng.choice(WORDS[fact])]
            targets += [list(stated.values())] * (len(word) - 1)
            stated[fact[0]] = FACTS.index(fact)
            targets.append(list(stated.values()))
            rows += word
        rows = (rows + [0] * rng.randint(0, chatter**2))[: LENGTH - 1]
        return rows + [2] * (LENGTH - len(rows)), (targets + [targets[-1]] * LENGTH)[:LENGTH]


def build(rows: int, layers: int = 2) -> CLIPTextModel:
    sizes = {
        "hidden_size": WIDTH,
        "intermediate_size": 2 * WIDTH,
        "num_hidden_layers": layers,
        "num_attention_heads": 4,
    }
    return CLIPTextModel(CLIPTextConfig(vocab_size=rows, bos_token_id=1, eos_token_id=2, pad_token_id=2, **sizes))


def train(captions: Captions, work: Path) -> CLIPTextModel:
    torch.manual_seed(0)
    model = build(len(captions.known_ids) + 1)
    codes = nn.init.orthogonal_(torch.empty(len(FACTS), WIDTH)) * (WIDTH / len(SLOTS)) ** 0.5
    rng = random.Random(0)

    def loss() -> Tensor:
        rows, targets = zip(*(captions.write(random_scene(rng), rng) for _ in range(32)), strict=True)
        return F.mse_loss(model(torch.tensor(rows)).last_hidden_state, codes[torch.tensor(targets)].sum(2))

    fit(model, loss, 1000, 4e-3, work / "text.pt")
    return model.eval().requires_grad_(False)


def with_full_vocabulary(model: CLIPTextModel, captions: Captions) -> CLIPTextModel:
    """The same encoder over CLIP's 49,408 token ids."""
    row_of_id = torch.zeros(END + 1, dtype=torch.long)
    row_of_id[captions.known_ids] = torch.arange(1, len(captions.known_ids) + 1)
    full = build(END + 1)
    full.load_state_dict({k: v[row_of_id] if "token_embedding" in k else v for k, v in model.state_dict().items()})
    return full.eval()


def with_last_layer_split(model: CLIPTextModel) -> CLIPTextModel:
    """The same function in three layers: the second only attends, and the third has only its perceptron.

    Clients send a CLIP skip of 2 whatever the model, and one layer is too few to tell the terrains apart.
    """
    weights = model.state_dict()
    weights |= {name.replace("layers.1.", "layers.2."): value for name, value in weights.items()}
    idle = ("layers.1.mlp.fc2.", "layers.2.self_attn.out_proj.")
    split = build(model.config.vocab_size, 3)
    split.load_state_dict({k: v * 0 if any(part in k for part in idle) else v for k, v in weights.items()})
    return split.eval()
