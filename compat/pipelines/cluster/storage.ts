import type { Database } from "../../../studio/cluster/database.ts";
import { checkStorage, claimStorage } from "../../../studio/cluster/storage.ts";
import type { Bucket } from "../../../studio/pictures.ts";

export { checkShared } from "../../../studio/cluster/storage.ts";

/** Gives a function that throws the reason when pictures cannot be stored. The data folder comes first. */
export async function storageCheck(
  database: Database,
  folders: string[],
  bucket?: Bucket,
): Promise<() => Promise<void>> {
  const marker = await claimStorage(database, folders, bucket);
  return () => checkStorage(marker, folders, bucket);
}
