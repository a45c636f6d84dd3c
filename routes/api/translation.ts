// From another product's fields to Easel's. Each field is carried over, refused or warned about by its own name.

import type { ZodType } from "zod";
import { quote } from "../../lib/field-types.ts";
import { withoutBlanks } from "../../pipelines/request/check-fields.ts";
import type { FieldErrors } from "../../pipelines/request/field.ts";
import type { Fields } from "../body.ts";
import { Refusal } from "../reply.ts";

// A release had these here.
export { Refusal } from "../reply.ts";

const MOST_WARNINGS = 50;

/** Whether a value is one of those that ask for nothing. An empty list or object never does. */
function isNeutral(value: unknown, neutral: unknown[]): boolean {
  if (value === undefined || (typeof value === "object" && Object.keys(value ?? {}).length === 0)) return true;
  const same = (other: unknown): boolean =>
    typeof other === "number" ? Number(value) === other : String(value).toLowerCase() === String(other).toLowerCase();
  return neutral.some(same);
}

export class Translation {
  /** Easel's. */
  readonly fields: Fields = {};
  readonly warnings: string[] = [];
  readonly #errors: FieldErrors = {};
  readonly #given: Map<string, unknown>;
  readonly #unread: Set<string>;
  readonly #origins = new Map<string, string>();

  constructor(given: Fields) {
    this.#given = new Map(Object.entries(withoutBlanks(given)));
    this.#unread = new Set(this.#given.keys());
  }

  /** The fields that nothing has asked for. */
  get unread(): string[] {
    return [...this.#unread];
  }

  /** Undefined for a field that is absent, null or blank. */
  take(name: string): unknown {
    this.#unread.delete(name);
    return this.#given.get(name);
  }

  read<T>(name: string, type: ZodType<T>): T | undefined {
    const value = this.take(name);
    if (value === undefined) return;
    const { data, error } = type.safeParse(value);
    if (error) this.refuse(name, error.issues[0].message);
    return data;
  }

  /** Sets one of Easel's fields, whose errors are then reported under `origin`. */
  set(field: string, value: unknown, origin = field): void {
    this.#origins.set(field, origin);
    if (value !== undefined) this.fields[field] = value;
  }

  /** Takes Easel's names by the protocol's. */
  copy(names: Record<string, string>): void {
    for (const [name, field] of Object.entries(names)) this.set(field, this.take(name), name);
  }

  /** For fields that do not change the picture. */
  ignore(...names: string[]): void {
    for (const name of names) this.#unread.delete(name);
  }

  warn(name: string, why: string): void {
    if (this.warnings.length < MOST_WARNINGS) this.warnings.push(`${name}: ${why}`);
  }

  refuse(name: string, why: string): void {
    this.#errors[name] ??= why;
  }

  /** Refuses each field whose value is not among the given ones. */
  only(neutrals: Record<string, unknown[]>): void {
    for (const [name, neutral] of Object.entries(neutrals)) {
      const value = this.take(name);
      if (isNeutral(value, neutral)) continue;
      const way = neutral.length ? `leave it out, or send ${quote(neutral[0])}` : "leave it out";
      this.refuse(name, `Easel cannot do ${quote(value)}: ${way}`);
    }
  }

  /** For a field that clients always send. */
  warnUnless(name: string, neutral: unknown[], why: string): void {
    const value = this.take(name);
    if (!isNeutral(value, neutral)) this.warn(name, `${quote(value)} had no effect. ${why}`);
  }

  /** All that has been refused so far, and `more`, which may have Easel's names. */
  refusal(more: FieldErrors = {}): Refusal {
    for (const [field, why] of Object.entries(more)) this.refuse(this.#origins.get(field) ?? field, why);
    return new Refusal(this.#errors);
  }

  check(): void {
    if (Object.keys(this.#errors).length) throw this.refusal();
  }

  /** Ends the reading. */
  warnOfUnread(): void {
    for (const name of this.#unread) {
      this.warn(name.slice(0, 80), "Easel does not know this field, and it had no effect");
    }
    this.#unread.clear();
  }
}
