import { Image } from "imagescript";
import { messageOf } from "../../lib/errors.ts";
import type { Size } from "../image/geometry.ts";
import type { Measurement } from "../models/describe-enhancer.ts";
import { Session } from "../onnx/session.ts";
import { runOnPicture } from "./upscaler.ts";

/** An ONNX graph with open sizes tells its scale only by running. This loads the runtime: call it in a child process. */
export async function measureScale(path: string, { width, height }: Size): Promise<Measurement> {
  try {
    await using session = await Session.load({ path, part: "graph", platform: "cpu" });
    const result = await runOnPicture(session, new Image(width, height), 0);
    return { across: result.width / width, down: result.height / height };
  } catch (error) {
    return { failure: messageOf(error) };
  }
}
