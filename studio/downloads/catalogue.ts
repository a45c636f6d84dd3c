import type { CatalogueEntry } from "./catalogue-entry.ts";
import { ENHANCER_CATALOGUE } from "./enhancer-catalogue.ts";

const OPENRAIL_M = "CreativeML OpenRAIL-M";
const OPENRAIL_PLUS = "CreativeML OpenRAIL++-M";

const SDXL_TEXT_ENCODERS = {
  "text_encoder/model.fp16.safetensors": "660c6f5b1abae9dc498ac2d21e1347d2abdb0cf6c0c0c8576cd796491d9a6cdd",
  "text_encoder_2/model.fp16.safetensors": "ec310df2af79c318e24d20511b601a591ca8cd4f1fce1d8dff822a356bcdb1f4",
};

export const CATALOGUE: CatalogueEntry[] = [
  {
    name: "sdxs",
    title: "SDXS DreamShaper",
    summary: "A cut-down model that draws in one step. The quickest way to real pictures without a GPU.",
    repo: "danyalmalik/sdxs-512-dreamshaper-ONNX-WebGPU",
    revision: "3256e981453992aba867a15825f02a4988f2c791",
    bytes: 0.88e9,
    licence: OPENRAIL_PLUS,
    kind: "sdxs",
  },
  {
    name: "sd-turbo",
    title: "SD-Turbo",
    summary: "Stable Diffusion 2.1 distilled to one to four steps, in half precision.",
    repo: "schmuell/sd-turbo-ort-web",
    revision: "ace89b7d2cd849f9a73914cdbb8a3ea60c853dd1",
    bytes: 2.5e9,
    licence: "Stability AI non-commercial licence (the original model is now under the Stability AI Community License)",
    kind: "turbo",
    sha256: {
      "text_encoder/model.onnx": "5d1f5bd3286abf26313a9e87db6fd32e47d8b1b2a84ffdf470884c3fe89497c4",
      "unet/model.onnx": "7468133d9f7babec9cf6636e160188fe25aad206792c0abdaa722edc676963c4",
      "vae_decoder/model.onnx": "b37a85f91a982811957abd6cfb617499742309f7b8e253240da3132e533a7605",
    },
  },
  {
    name: "sd-turbo-fp32",
    title: "SD-Turbo, full precision",
    summary: "The same model with its weights unrounded, at twice the size. Any GPU or CPU runs the smaller one too.",
    repo: "Heliosoph/sd-turbo-onnx",
    revision: "af9b98d8953bf466253d7c6f4d3b1ab776bffcd9",
    bytes: 5.2e9,
    licence: "Stability AI Community License",
    kind: "turbo",
  },
  {
    name: "dreamshaper-hyper",
    title: "DreamShaper Hyper",
    summary: "An illustrative Stable Diffusion 1.5 that needs four steps.",
    repo: "Heliosoph/dreamshaper-hyper-onnx",
    revision: "688bcca73391b678eae25ad7020c9bb7fa297239",
    bytes: 4.1e9,
    licence: OPENRAIL_M,
    kind: "turbo",
    defaults: { scheduler: "euler", steps: 4 },
  },
  {
    name: "lcm-dreamshaper",
    title: "LCM DreamShaper 7",
    summary: "A latent consistency model: four steps, in half precision.",
    repo: "aislamov/lcm-dreamshaper-v7-onnx",
    revision: "7dbd8a0cd488d9a66ec3505322269a827fccfe0d",
    bytes: 2.1e9,
    licence: OPENRAIL_M,
  },
  {
    name: "tiny-sd",
    title: "Tiny SD",
    summary: "A smaller Stable Diffusion 1.5 that still takes guidance and a negative prompt.",
    repo: "RanaLLC/tiny-sd-onnx-fp16",
    revision: "2ceee652906dc5382f069977672b3f2eb41e5ae6",
    bytes: 1.0e9,
    licence: OPENRAIL_M,
    sha256: {
      "text_encoder/model.onnx": "10ee490937f4971fb2f34a9c3773153756afe456d5b8e5132918371e60e5b861",
      "unet/model.onnx": "1a6b80f6bc772314ae62dce60f610b2d0ec2abb3f42b8074600228698e46ae44",
      "vae_decoder/model.onnx": "8c041386f53d56f4b8b58e8c116d2b77687e1b533419e754c4c7e44d39fae273",
    },
  },
  {
    name: "sd-1.5",
    title: "Stable Diffusion 1.5",
    summary:
      "The classic model, in half precision. Without a GPU it takes minutes a picture, and about 6 GB of memory.",
    repo: "nmkd/stable-diffusion-1.5-onnx-fp16",
    revision: "38dacf2c14c89e3538b5e32da888eb9c46e0e1bf",
    bytes: 2.1e9,
    licence: OPENRAIL_M,
  },
  {
    name: "sd-1.5-fp32",
    title: "Stable Diffusion 1.5, full precision",
    summary: "The same model with its weights unrounded, at twice the size. Any GPU or CPU runs the smaller one too.",
    repo: "onnx-community/stable-diffusion-v1-5-ONNX",
    revision: "90ff1f14e325544b14919d1ee5abc99f19d4e647",
    bytes: 4.3e9,
    licence: OPENRAIL_M,
  },
  {
    name: "sd-1.5-inpainting",
    title: "Stable Diffusion 1.5 inpainting",
    summary: "For the Inpaint tab only, where it blends in far better than an ordinary model. In half precision.",
    repo: "RanaLLC/stable-diffusion-v1-5-inpainting-onnx-fp16",
    revision: "a612b433500340de363966b9305a204e734822f6",
    bytes: 2.1e9,
    licence: OPENRAIL_M,
    sha256: {
      "text_encoder/model.onnx": "8af516fb184866f8caed192ca3bf0636ef9d40d4f7799c05600cae431d18d8d1",
      "unet/model.onnx": "a3726e1944ec2fbc9596096cd001520aea789367f329360ee34eb520c751de16",
      "vae_encoder/model.onnx": "f0da9070d007def0d6a4e7c10a21462bb6172e460ef2587c3fe91191397b4cea",
      "vae_decoder/model.onnx": "ce0ffca3fcfd0a2729a88d8d90dabf35c66d237404997e0461d52e46ac7a91bc",
    },
  },
  {
    name: "sdxl",
    title: "Stable Diffusion XL",
    summary:
      "Draws at 1024 × 1024, in half precision. Without a GPU it takes many minutes a picture, and up to 19 GB of memory.",
    repo: "stabilityai/stable-diffusion-xl-base-1.0",
    revision: "462165984030d82259a11f4367a4eed129e94a7b",
    bytes: 6.9e9,
    licence: OPENRAIL_PLUS,
    format: "diffusers",
    sha256: {
      ...SDXL_TEXT_ENCODERS,
      "unet/diffusion_pytorch_model.fp16.safetensors":
        "83e012a805b84c7ca28e5646747c90a243c65c8ba4f070e2d7ddc9d74661e139",
      "vae/diffusion_pytorch_model.fp16.safetensors":
        "bcb60880a46b63dea58e9bc591abe15f8350bde47b405f9c38f4be70c6161e68",
    },
  },
  {
    name: "sdxl-turbo",
    title: "SDXL-Turbo",
    summary:
      "Stable Diffusion XL distilled to one to four steps at 512 × 512, in half precision. It needs as much memory as SDXL.",
    repo: "stabilityai/sdxl-turbo",
    revision: "71153311d3dbb46851df1931d3ca6e939de83304",
    bytes: 6.9e9,
    licence: "Stability AI's own (sai-nc-community): read it before any commercial use",
    kind: "turbo",
    format: "diffusers",
    sha256: {
      ...SDXL_TEXT_ENCODERS,
      "unet/diffusion_pytorch_model.fp16.safetensors":
        "48fa46161a745f48d4054df3fe13804ee255486bca893403b60373c188fd1bdb",
      "vae/diffusion_pytorch_model.fp16.safetensors":
        "02ee4bd18e5d16e7fe5fc5b85b4aefa2cba6db28897f674226c9d6ddd2f34f06",
    },
  },
];

export const TAESD: CatalogueEntry = {
  name: "taesd",
  title: "TAESD",
  summary:
    "A tiny decoder for Stable Diffusion 1 and 2. It gives sharp previews, and quicker, softer pictures at the Fast speed.",
  repo: "julienkay/taesd",
  revision: "c8a437fd0201c21c3bcd298fcf3181b063bcc1eb",
  bytes: 4_912_312,
  licence: "MIT",
  onlyPinned: true,
  sha256: { "vae_decoder/model.onnx": "0c9459fda7b8d582081be2494adbdaf806366728f49b8ba243f7dc132455ad10" },
};

export const TAESDXL: CatalogueEntry = {
  name: "taesdxl",
  title: "TAESDXL",
  summary: "A tiny decoder for SDXL. It gives sharp previews, and quicker, softer pictures at the Fast speed.",
  repo: "madebyollin/taesdxl",
  revision: "b20258aaef75ef61e659c1e0f14f251cf0ad153e",
  bytes: 9_793_292,
  licence: "MIT",
  onlyPinned: true,
  sha256: { "diffusion_pytorch_model.safetensors": "ff4824aca94dd6111e0340fa749347fb74101060d9712cb5ef1ca8f1cf17502f" },
};

/** All that can be downloaded by name. */
export const OFFERS = [...CATALOGUE, TAESD, TAESDXL, ...ENHANCER_CATALOGUE];
