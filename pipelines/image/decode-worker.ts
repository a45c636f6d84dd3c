// Decodes what sharp cannot. These decoders block their thread for seconds, so they get their own.

import { Buffer } from "node:buffer";
import { parentPort, workerData } from "node:worker_threads";
import { EaselError, messageOf } from "../../lib/errors.ts";
import type { RawPicture } from "./decoders/raw-picture.ts";

// A release had these here.
export type { RawPicture } from "./decoders/raw-picture.ts";

/** An error's class does not survive the way between threads. `isRefusal` says that the message is for the user. */
export type WorkerReply = { picture: RawPicture } | { failure: string; isRefusal: boolean };

const DECODERS: Record<string, (file: Buffer) => Promise<RawPicture | null>> = {
  AVIF: async (file) => (await import("./decoders/avif.ts")).decodeAvif(file),
  BMP: async (file) => (await import("./decoders/bmp.ts")).decodeBmp(file),
  HEIC: async (file) => (await import("./decoders/heic.ts")).decodeHeic(file),
  TIFF: async (file) => (await import("./decoders/tiff.ts")).decodeTiff(file),
};

async function reply(format: string, file: ArrayBuffer): Promise<WorkerReply> {
  try {
    const picture = await DECODERS[format](Buffer.from(file));
    return picture ? { picture } : { failure: "The decoder refused the file", isRefusal: false };
  } catch (error) {
    return { failure: messageOf(error), isRefusal: error instanceof EaselError };
  }
}

// The libraries print their failures, which the caller reports.
console.log = console.warn = console.error = () => {};
parentPort?.postMessage(await reply(workerData.format, workerData.file));
