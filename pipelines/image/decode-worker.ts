// Decodes the two formats that sharp cannot. Their libraries block their thread for seconds, so they get their own.

import { Buffer } from "node:buffer";
import { parentPort, workerData } from "node:worker_threads";
import type { Size } from "./geometry.ts";

export interface RawPicture extends Size {
  data: Uint8Array;
}

interface HeifImage {
  is_primary(): boolean;
  get_width(): number;
  get_height(): number;
  display(target: RawPicture, done: (filled: RawPicture | null) => void): void;
}

async function decodeHeic(file: Uint8Array): Promise<RawPicture | null> {
  const { default: { HeifDecoder } } = await import("libheif-js/wasm-bundle.js");
  const images: HeifImage[] = new HeifDecoder().decode(file);
  const image = images.find((image) => image.is_primary());
  if (!image) return null;
  const [width, height] = [image.get_width(), image.get_height()];
  return new Promise((resolve) => image.display({ width, height, data: new Uint8Array(4 * width * height) }, resolve));
}

async function decodeBmp(file: Uint8Array): Promise<RawPicture> {
  const { decode } = await import("bmp-ts");
  const { width, height, data } = decode(Buffer.from(file), { toRGBA: true });
  // Most BMP files have no alpha, and leave zeros in its place.
  if (data.every((value, i) => i % 4 < 3 || value === 0)) { for (let i = 3; i < data.length; i += 4) data[i] = 255; }
  return { width, height, data };
}

// libheif prints its failures, which the caller reports.
console.log = () => {};
const { format, file } = workerData;
parentPort?.postMessage(await (format === "HEIC" ? decodeHeic : decodeBmp)(file).catch(() => null));
