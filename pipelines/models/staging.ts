// Where a download lives until it is whole: inside the models folder, so that the last step is a rename on one disk,
// and hidden, so that it is never taken for a model.

import { join } from "node:path";
import { z } from "zod";
import { tryLockFile, unlessMissing } from "../disk.ts";
import { EaselError } from "../errors.ts";
import { isHidden, ModelFolder } from "./folder.ts";

export const STAGING = ".downloads";
const TICKET = ".download.json";

const ticketSchema = z.object({ name: z.string(), revision: z.string(), totalBytes: z.number() });
type Ticket = z.infer<typeof ticketSchema>;

function readTicket(folder: string): Promise<Ticket | undefined> {
  return Deno.readTextFile(join(folder, TICKET)).then((text) => ticketSchema.parse(JSON.parse(text))).catch(() =>
    undefined
  );
}

/** One model's place in the staging folder, held against the server and the command line alike. */
export class Stage implements Disposable {
  readonly path: string;
  readonly #lock: Disposable;

  constructor(private readonly modelsFolder: string, private readonly id: string) {
    Deno.mkdirSync(join(modelsFolder, STAGING), { recursive: true });
    const lock = tryLockFile(join(modelsFolder, STAGING, `.${id}.lock`));
    if (!lock) throw new EaselError(`"${id}" is already being downloaded: wait for that to finish`);
    this.#lock = lock;
    this.path = join(modelsFolder, STAGING, id);
  }

  /** Keeps what an earlier try fetched, unless that was of another commit. */
  async begin(ticket: Ticket): Promise<void> {
    if ((await readTicket(this.path))?.revision !== ticket.revision) await this.discard();
    await Deno.mkdir(this.path, { recursive: true });
    await Deno.writeTextFile(join(this.path, TICKET), JSON.stringify(ticket));
  }

  async discard(): Promise<void> {
    await unlessMissing(Deno.remove(this.path, { recursive: true }));
  }

  async install(): Promise<void> {
    const target = join(this.modelsFolder, this.id);
    await Deno.rename(this.path, target);
    await Deno.remove(join(target, TICKET));
  }

  [Symbol.dispose](): void {
    this.#lock[Symbol.dispose]();
  }
}

/** The unfinished downloads on disk, whoever began them. */
export async function listStaged(modelsFolder: string): Promise<(Ticket & { id: string; bytes: number })[]> {
  const staged = [];
  for (const { name: id } of await unlessMissing(Array.fromAsync(Deno.readDir(join(modelsFolder, STAGING)))) ?? []) {
    const path = join(modelsFolder, STAGING, id);
    const ticket = isHidden(id) ? undefined : await readTicket(path);
    const folder = ticket && await unlessMissing(ModelFolder.open(path));
    if (folder) staged.push({ ...ticket, id, bytes: folder.bytes });
  }
  return staged;
}
