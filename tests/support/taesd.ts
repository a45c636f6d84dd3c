import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { REFERENCE } from "./fixtures.ts";

const read = (path) => readFileSync(join(REFERENCE, path));

/** One toy network in each layout, and its relatives. `decoded` is diffusers' picture. */
export const TAESD = {
  pth: read("taesd/decoder.pth"),
  half: read("taesd/decoder-fp16.safetensors"),
  combined: read("taesd/combined.safetensors"),
  diffusers: read("taesd/diffusers/diffusion_pytorch_model.safetensors"),
  config: JSON.parse(read("taesd/diffusers/config.json")),
  encoder: read("taesd/encoder.safetensors"),
  sixteen: read("taesd/sixteen.safetensors"),
  decoded: read("taesd/decoded.png"),
};

export const withBytesReplaced = (bytes, from, to) => Buffer.from(bytes.toString("latin1").replace(from, to), "latin1");

/** A safetensors file with every byte of its weights set: 0 gives zeros, and 255 NaN. */
export const filledWith = (bytes, byte) => Buffer.from(bytes).fill(byte, 8 + bytes.readUInt32LE());
