// Which networks a Stable Diffusion model loads, and the inputs that their rewrites are checked on.

import { between, resultOf } from "../../../lib/generators.ts";
import type { Value } from "../../onnx/document.ts";
import type { Item, Session } from "../../onnx/session.ts";
import type { Choices, Loading, Networks } from "../family.ts";
import type { Part } from "../part.ts";
import { latentSample, pictureSample } from "../sample-latent.ts";
import { promptChunks } from "./chunks.ts";
import { chunkFeeds, readPrompt, type TextEncoder } from "./conditioning.ts";
import type { SdModel } from "./describe.ts";
import { INPAINT_CHANNELS, LATENT_CHANNELS } from "./latent-format.ts";
import type { Role } from "./layout.ts";
import { STEERING } from "./networks/steering.ts";
import { partsOf } from "./parts.ts";
import { type ClipTokenizer, clipTokenizer } from "./tokenizer.ts";
import { guidanceEmbedding, textFeeds } from "./unet-inputs.ts";
import { readTokenizerFiles } from "./vocabulary.ts";

export interface SdNetworks extends Required<Networks>, TextEncoder {
  /** SDXL's. */
  second?: TextEncoder;
  unet: Session;
}

const SAMPLE_PROMPT = "mountains at sunset, a photograph";

export async function loadTokenizer({ folder, layout, usualPad }: SdModel, second = false): Promise<ClipTokenizer> {
  const [pad, subfolder] = second ? ["!", "tokenizer_2"] : [usualPad, "tokenizer"];
  return clipTokenizer(...await readTokenizerFiles(folder, layout.root, pad, subfolder));
}

export function textEncodersOf(loaded: Pick<SdNetworks, keyof TextEncoder | "second">): TextEncoder[] {
  return loaded.second ? [loaded, loaded.second] : [loaded];
}

async function unetSamples(model: SdModel, encoders: TextEncoder[], inputs: Value[]): Promise<Item[]> {
  const { chunks, pooled } = await readPrompt(SAMPLE_PROMPT, encoders, { skipped: encoders.length - 1 });
  const input = (wanted: string): Value => inputs.find(({ name }) => name === wanted) ?? { name: wanted };
  return [[900, 0.99], [150, 0.4]].map(([timestep, noise]) => {
    const sample = latentSample(input("sample"), model.inpaints ? INPAINT_CHANNELS : LATENT_CHANNELS, noise);
    return {
      sample,
      timestep: { values: [timestep], shape: [] },
      ...textFeeds(chunks, pooled, sample.shape),
      timestep_cond: guidanceEmbedding(model.defaults.cfg, input("timestep_cond").shape?.[1]),
    };
  });
}

/** The UNet comes last, so that a runner that has prepared everything can be replaced before it loads. */
export async function* loadNetworks(
  model: SdModel,
  loadPart: (part: Part) => Loading<Session>,
  choices: Choices,
): Loading<SdNetworks> {
  const partOf = await partsOf(model, choices);
  async function* loadText(role: Role): Loading<TextEncoder> {
    const tokenizer = await loadTokenizer(model, role === "textEncoder2");
    const samples = (inputs: Value[]): Promise<Item[]> => {
      const width = inputs.find(({ name }) => name === STEERING.vectors)?.shape?.[2];
      return Promise.resolve([chunkFeeds(promptChunks(SAMPLE_PROMPT, tokenizer)[0], inputs[0].name, width)]);
    };
    return { tokenizer, textEncoder: yield* loadPart({ ...await partOf(role), output: "last_hidden_state", samples }) };
  }
  const text = {
    ...yield* between(0, 0.05, loadText("textEncoder")),
    second: model.layout.textEncoder2 ? yield* between(0.05, 0.15, loadText("textEncoder2")) : undefined,
  };
  const latents = ([input]: Value[]): Promise<Item[]> =>
    Promise.resolve([{ [input.name]: latentSample(input, LATENT_CHANNELS, 0.3, 1 / model.latentScale) }]);
  const decoderPart = async (): Promise<Part> => ({ ...await partOf("decoder"), samples: latents });
  const decoder = choices.decoder ?? (yield* between(0.15, 0.25, loadPart(await decoderPart())));
  const loadDecoder = async (): Promise<Session> => resultOf(loadPart(await decoderPart()));
  const samples = (inputs: Value[]): Promise<Item[]> => unetSamples(model, textEncodersOf(text), inputs);
  const unet = yield* between(0.25, 1, loadPart({ ...await partOf("unet"), output: "out_sample", samples }));
  const pictures = ([input]: Value[]): Promise<Item[]> => Promise.resolve([{ [input.name]: pictureSample(input) }]);
  const loadEncoder = async (): Promise<Session> =>
    resultOf(loadPart({ ...await partOf("encoder"), samples: pictures }));
  return { ...text, unet, decoder, loadDecoder, loadEncoder };
}
