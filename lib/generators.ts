/** Runs a generator to its result, changing each thing that it yields. Stopping this one stops that one too. */
export async function* mapped<T, U, Result>(
  work: AsyncGenerator<T, Result>,
  change: (value: T) => U,
): AsyncGenerator<U, Result> {
  try {
    for (let next = await work.next();; next = await work.next()) {
      if (next.done) return next.value;
      yield change(next.value);
    }
  } finally {
    await work.return(undefined as Result);
  }
}

/** Passes on the shares of a piece of work that are done as shares of a larger one. */
export function between<T>(from: number, to: number, work: AsyncGenerator<number, T>): AsyncGenerator<number, T> {
  return mapped(work, (share) => from + (to - from) * share);
}

/** Runs a generator to its result, for a caller who has no use for what it yields. */
export async function resultOf<Result>(work: AsyncGenerator<unknown, Result>): Promise<Result> {
  for (let next = await work.next();; next = await work.next()) if (next.done) return next.value;
}
