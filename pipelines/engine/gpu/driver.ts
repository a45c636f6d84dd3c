// All that planning asks of a real GPU. The tool that computes memory puts a dry one in its place.

import { resultOf } from "../../../lib/generators.ts";
import { writeDocument } from "../../onnx/build.ts";
import { NativeSession } from "../../onnx/native-session.ts";
import type { PlatformId } from "../../onnx/platforms.ts";
import type { Runnable } from "../../onnx/runnable.ts";
import { Staged } from "../../onnx/staged.ts";
import type { Fitting } from "./fitting.ts";
import { errorOf, type Trial } from "./trials.ts";
import type { WeightStore } from "./weight-store.ts";

export interface Driver {
  errorOf(trial: Trial, platform: PlatformId): Promise<number>;
  open(fitting: Fitting, platform: PlatformId, store: WeightStore): Promise<Runnable>;
}

export const RUNTIME: Driver = {
  errorOf,
  async open({ staging, graphs }, platform, store) {
    await using weights = await resultOf(store());
    const sessions: NativeSession[] = [];
    try {
      for (const { document, onDevice } of graphs) {
        const model = writeDocument(document, weights.place);
        sessions.push(await NativeSession.open(model, platform, { folder: weights.folder, onDevice }));
      }
      return new Staged(staging, sessions);
    } catch (error) {
      for (const session of sessions) await session.release();
      throw error;
    }
  },
};
