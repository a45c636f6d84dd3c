// Bounds the memory that requests take: each body, all bodies together, and the pictures that are being decoded.

import type { MiddlewareHandler } from "hono";
import { HTTPException } from "hono/http-exception";
import { BusyError } from "../../lib/errors.ts";
import { machineMemory } from "../../lib/memory.ts";

/** What one request may take. All of it is given back with the reply. */
interface Allowance {
  /** Throws when these bytes of the body are too many. */
  take(bytes: number): void;
  /** A small file can decode to hundreds of megabytes, so requests with pictures take turns. */
  awaitTurn(): Promise<void>;
  endTurn(): void;
}

declare module "hono" {
  interface ContextVariableMap {
    /** Absent where a program has mounted routes without `createApp`. */
    allowance?: Allowance;
  }
}

/** Parsing makes several copies of a body. */
const MEMORY_SHARE = 1 / 32;
const LARGEST_BODIES_AT_ONCE = 16;
/** A form with no picture in it still passes during a flood of uploads. */
const ALWAYS_TAKEN_BYTES = 64e3;
const TURNS_AT_ONCE = 2;

export const tooLarge = (limit: number, remedy: string): HTTPException =>
  new HTTPException(413, { message: `The request is larger than ${limit / 1e6} MB: ${remedy}` });

export function allowing(bodyBytes: number): MiddlewareHandler {
  let room = Math.max(bodyBytes, Math.min(LARGEST_BODIES_AT_ONCE * bodyBytes, MEMORY_SHARE * machineMemory()));
  /** The first few have their turn. */
  const line: (() => void)[] = [];
  function refuseUnlessFits(more: number, total: number): void {
    if (total > bodyBytes) throw tooLarge(bodyBytes, "send less, or start Easel with a higher --max-body-mb");
    if (more > room && total > ALWAYS_TAKEN_BYTES) {
      throw new BusyError("Easel is receiving too many uploads at once: try again in a moment");
    }
  }
  return async (c, next) => {
    const announced = Number(c.req.header("Content-Length"));
    refuseUnlessFits(announced, announced);
    let taken = 0;
    let place = (): void => {};
    function giveBack(): void {
      room += taken;
      taken = 0;
    }
    const allowance: Allowance = {
      // Counted as they arrive: a length that is only announced costs nothing, and must not keep others out.
      take(bytes) {
        try {
          refuseUnlessFits(bytes, taken + bytes);
        } catch (error) {
          // At once, or uploads that fill the room together would all be refused.
          giveBack();
          throw error;
        }
        taken += bytes;
        room -= bytes;
      },
      awaitTurn: () => new Promise((resolve) => line.push(place = resolve) <= TURNS_AT_ONCE && resolve()),
      endTurn() {
        if (line.includes(place)) line.splice(line.indexOf(place), 1);
        line[TURNS_AT_ONCE - 1]?.();
      },
    };
    c.set("allowance", allowance);
    try {
      await next();
    } finally {
      giveBack();
      allowance.endTurn();
    }
  };
}
