// Tries a request again after a failure that may pass: a dropped connection, a busy server, a rate limit.

import { setTimeout as delay } from "node:timers/promises";
import { EaselError } from "./errors.ts";

/** A failure that another try may not have. */
export class Interruption extends EaselError {
  /** `advice` is for when the tries have run out. `askedSeconds` is how long the server wants to be left alone. */
  constructor(readonly reason: string, advice: string, readonly askedSeconds = 0) {
    super(`${reason}: ${advice}`);
  }
}

export interface Wait {
  reason: string;
  seconds: number;
}

export interface Patience {
  /** How long tries may fail in a row. */
  seconds: number;
  /** The longest wait that a server may ask for. */
  mostAsked: number;
}

export interface Waiting {
  /** Called as a wait begins, and with nothing as it ends. */
  onWait?: (wait?: Wait) => void;
  patience?: Patience;
  /** A clock other than the real one. */
  sleep?: (seconds: number, signal?: AbortSignal) => Promise<void>;
}

export interface RetryOptions extends Waiting {
  signal?: AbortSignal;
}

/** The hub counts requests in windows of five minutes. */
const PATIENT: Patience = { seconds: 60, mostAsked: 600 };
/** For a caller who cannot be shown the wait. */
export const BRIEF: Patience = { seconds: 3, mostAsked: 3 };
const LONGEST_PAUSE_SECONDS = 15;

const realSleep = (seconds: number, signal?: AbortSignal): Promise<void> =>
  delay(1000 * seconds, undefined, { signal });

export function formatWait(seconds: number): string {
  return seconds < 120 ? `${Math.ceil(seconds)} s` : `${Math.ceil(seconds / 60)} minutes`;
}

export const describeWait = ({ reason, seconds }: Wait): string => `${reason}. Trying again in ${formatWait(seconds)}`;

/** Retry-After is seconds or a date. The date is by the server's clock, which may not be ours. */
function retryAfter(headers: Headers): number {
  const text = headers.get("Retry-After") ?? "";
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  const now = Date.parse(headers.get("Date") ?? "") || Date.now();
  return (Date.parse(text) - now) / 1000 || 0;
}

/** The seconds that a response asks a client to wait, or 0. */
export function askedWait(headers: Headers): number {
  // As in `"api";r=0;t=55`. Every reply may have one, so only a quota with no requests remaining counts.
  const usedUp = (headers.get("RateLimit") ?? "").split(",").filter((quota) => /;\s*r\s*=\s*0\b/.test(quota));
  const resets = usedUp.map((quota) => Number(quota.match(/;\s*t\s*=\s*(\d+)/)?.[1] ?? 0));
  return Math.max(0, retryAfter(headers), ...resets);
}

/** After a try for which `gainedGround` is true, the next follows at once, and patience starts anew. */
export async function retrying<T>(
  attempt: () => Promise<T>,
  { signal, onWait, patience = PATIENT, sleep = realSleep }: RetryOptions,
  gainedGround: () => Promise<boolean> = () => Promise.resolve(false),
): Promise<T> {
  let [failures, spent] = [0, 0];
  while (true) {
    const began = performance.now();
    try {
      return await attempt();
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof Interruption)) throw error;
      if (await gainedGround() && !error.askedSeconds) {
        [failures, spent] = [0, 0];
        continue;
      }
      // Tries that hang use up patience too, though one alone does not.
      if (failures > 0) spent += (performance.now() - began) / 1000;
      if (spent >= patience.seconds || error.askedSeconds > patience.mostAsked) throw error;
      const pause = Math.min(2 ** failures++, LONGEST_PAUSE_SECONDS);
      spent += pause;
      const seconds = Math.max(pause, error.askedSeconds);
      onWait?.({ reason: error.reason, seconds });
      await sleep(seconds, signal).finally(() => onWait?.());
    }
  }
}
