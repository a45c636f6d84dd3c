import type { Awaitable } from "../../lib/awaitable.ts";

export type { Awaitable } from "../../lib/awaitable.ts";

export const andThen = <T, U>(value: Awaitable<T>, next: (value: T) => Awaitable<U>): Awaitable<U> =>
  value instanceof Promise ? value.then(next) : next(value);

export const allOf = <T>(values: Awaitable<T>[]): Awaitable<T[]> =>
  values.some((value) => value instanceof Promise) ? Promise.all(values) : values as T[];
