import { setTimeout as sleep } from "node:timers/promises";

/** Does `work` after each pause, until it is disposed. Disposing waits for a round that is under way. */
export function periodically(pauseMs: number, work: () => unknown, onError: (error: unknown) => void): AsyncDisposable {
  const stop = new AbortController();
  const rounds = (async () => {
    while (await sleep(pauseMs, true, { signal: stop.signal }).catch(() => false)) {
      await Promise.try(work).catch(onError);
    }
  })();
  return {
    [Symbol.asyncDispose]() {
      stop.abort();
      return rounds;
    },
  };
}
