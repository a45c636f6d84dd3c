// Where a download lives until it is whole: inside the models folder, so that the last step is a rename on one disk,
// and hidden, so that it is never taken for a model.

import { join, posix } from "node:path";
import { z } from "zod";
import { removePatiently, renameDurably, renamePatiently, syncFolder, syncTree, tryLockFile } from "../../lib/disk.ts";
import { EaselError } from "../../lib/errors.ts";
import { ModelFolder } from "../../pipelines/folders/model-folder.ts";
import { isHidden } from "../../pipelines/folders/walk.ts";

export const STAGING = ".downloads";
const TICKET = ".download.json";

const ticketSchema = z.object({ name: z.string(), revision: z.string(), totalBytes: z.number() });
type Ticket = z.infer<typeof ticketSchema>;

function readTicket(folder: string): Promise<Ticket | undefined> {
  return Deno.readTextFile(join(folder, TICKET)).then((text) => ticketSchema.parse(JSON.parse(text))).catch(() =>
    undefined
  );
}

export async function refuseIfTaken(modelsFolder: string, subfolder: string, name: string): Promise<void> {
  if (!await Deno.lstat(join(modelsFolder, subfolder, name)).catch(() => undefined)) return;
  throw new EaselError(
    `The models folder already has "${posix.join(subfolder, name)}": rename or remove that file to download it again`,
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
    await removePatiently(this.path);
  }

  async install(): Promise<void> {
    const target = join(this.modelsFolder, this.id);
    await renameDurably(this.path, target);
    await removePatiently(join(target, TICKET));
  }

  /** Installs one staged file, never over another. */
  async installFile(name: string, subfolder: string): Promise<void> {
    const [staged, folder] = [join(this.path, name), join(this.modelsFolder, subfolder)];
    const [hidden, target] = [join(folder, `.${this.id}.part`), join(folder, name)];
    await Deno.mkdir(folder, { recursive: true });
    await refuseIfTaken(this.modelsFolder, subfolder, name);
    try {
      // The subfolder may be a link to another disk.
      await renamePatiently(staged, hidden).catch(() => Deno.copyFile(staged, hidden));
      await syncTree(hidden);
      // Unlike a rename, a link fails when the name has just been taken. Not every disk has links.
      await Deno.link(hidden, target).catch(async () => {
        await refuseIfTaken(this.modelsFolder, subfolder, name);
        await renamePatiently(hidden, target);
      });
      await syncFolder(folder);
    } finally {
      await removePatiently(hidden);
    }
    await this.discard();
  }

  [Symbol.dispose](): void {
    this.#lock[Symbol.dispose]();
  }
}

/** The unfinished downloads on disk, whoever began them. */
export async function listStaged(modelsFolder: string): Promise<(Ticket & { id: string; bytes: number })[]> {
  const staged = [];
  // Another user's `pull` may have left a folder that this one cannot read.
  const entries = await Array.fromAsync(Deno.readDir(join(modelsFolder, STAGING))).catch(() => []);
  for (const { name: id } of entries) {
    const path = join(modelsFolder, STAGING, id);
    const ticket = isHidden(id) ? undefined : await readTicket(path);
    const folder = ticket && await ModelFolder.open(path).catch(() => undefined);
    if (folder) staged.push({ ...ticket, id, bytes: folder.bytes });
  }
  return staged;
}
