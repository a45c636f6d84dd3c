// The runner process. It serves one model on one platform; for another, the server starts a new runner.

import { EaselError, messageOf, PlatformError } from "../errors.ts";
import { describeModel } from "../models/describe.ts";
import { ModelFolder } from "../models/folder.ts";
import { fallbackNotes, type LoadedModel, loadModel } from "../models/load.ts";
import { Pictures } from "../pictures.ts";
import { runPipeline } from "../run.ts";
import { type Command, type Order, readMessages, type Report, tellParent } from "./protocol.ts";
import { onStopSignal } from "./signals.ts";

const report: (message: Report) => void = tellParent;
let loaded: LoadedModel | undefined;

/** A multiple of three, so that the pieces' base64 can be joined. */
const PIECE_BYTES = 3 << 18;

function reportPicture(index: number, png: Uint8Array): void {
  for (; png.length > PIECE_BYTES; png = png.subarray(PIECE_BYTES)) {
    report({ type: "piece", png: png.subarray(0, PIECE_BYTES).toBase64() });
  }
  report({ type: "picture", index, png: png.toBase64() });
}

async function carryOut(order: Order, signal: AbortSignal): Promise<void> {
  const { modelFolder = "", enhancers, platform, params } = order;
  const pictures = new Pictures(order.outputFolder, order.dataFolder);
  const model = async (id: string): Promise<LoadedModel> =>
    loaded ??= await loadModel(await describeModel(id, await ModelFolder.open(modelFolder)), platform);
  report({ type: "accepted" });
  try {
    for await (
      const event of runPipeline(params, { model, pictures, enhancers, platform })
    ) {
      if (signal.aborted) break;
      if (event.type === "step") report({ ...event, preview: event.preview?.toBase64() });
      else if (event.type === "picture") reportPicture(event.index, event.png);
      else report(event);
      if (modelFolder && loaded && (event.type === "picture" || (event.type === "step" && event.step === 1))) {
        for (const text of fallbackNotes(loaded)) report({ type: "note", text });
      }
    }
    report({ type: "ended" });
  } catch (error) {
    const message = error instanceof EaselError
      ? error.message
      : `Unexpected failure in the runner: ${messageOf(error)}`;
    report({ type: "failed", message, platformAtFault: error instanceof PlatformError });
  }
}

export async function serveOrders(): Promise<never> {
  // Ctrl+C reaches the whole process group. Dying first would fail a job that the server means to keep.
  onStopSignal(() => {});
  let current = new AbortController();
  for await (const command of readMessages<Command>(Deno.stdin.readable)) {
    if (command.type === "cancel") current.abort();
    else carryOut(command, (current = new AbortController()).signal);
  }
  // The server is gone.
  Deno.exit();
}
