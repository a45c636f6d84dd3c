/** Gives a function that does the work handed to it one piece at a time, in order. */
export function oneAtATime(): <T>(work: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.then(() => {}, () => {});
    return result;
  };
}
