import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../lib/errors.ts";
import type { Studio } from "../studio/studio.ts";

const DRAIN_SECONDS = 30;
/** A longer timer would fire at once. */
const LONGEST_MS = 2 ** 31 - 1;
/** For replies that are under way, such as the picture of a job that has just finished. */
const LAST_REPLIES_MS = 2000;

/** For closing the store. A database that has gone silent would keep the process for ever. */
const CLOSING_MS = 5000;

/** Ctrl+C ends the wait at once. SIGTERM first lets the running jobs finish, unless it comes again. */
export async function untilStopped(studio: Studio, server: Deno.HttpServer, seconds = DRAIN_SECONDS): Promise<void> {
  const stopped = Promise.withResolvers<void>();
  async function drain(): Promise<void> {
    const drained = studio.drain().catch((error) =>
      studio.log(`Cannot drain: ${messageOf(error)}`, { level: "error" })
    );
    studio.log(`Draining: running jobs have ${seconds} s to finish. A second signal stops Easel at once.`);
    await Promise.race([drained, delay(Math.min(1000 * seconds, LONGEST_MS))]);
    await Promise.race([server.shutdown(), delay(LAST_REPLIES_MS)]);
  }
  Deno.addSignalListener("SIGINT", () => stopped.resolve());
  Deno.addSignalListener(
    Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM",
    () => studio.draining ? stopped.resolve() : drain().finally(stopped.resolve),
  );
  await stopped.promise;
  Deno.unrefTimer(setTimeout(Deno.exit, CLOSING_MS));
}
