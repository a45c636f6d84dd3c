/** SQLite answers at once, and PostgreSQL with promises. */
export type Awaitable<T> = T | Promise<T>;
