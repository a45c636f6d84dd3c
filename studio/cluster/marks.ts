// A cluster marks its folders with an empty file. A process that keeps its jobs in another database must stay out of
// them, since it would take the cluster's uploads for unused ones and remove them.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { EaselError } from "../../lib/errors.ts";

/** In the data folder of a process whose cluster has a bucket. That folder holds only copies. */
export const BUCKET_MARK = "cluster-bucket";
const SHARED_MARK = /^cluster-[0-9a-f-]{36}$/;

export const newMarker = (): string => `cluster-${crypto.randomUUID()}`;

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes(Object(error).code)) return [];
    throw error;
  }
}

/** The markers of the clusters that share this folder. */
export const markersIn = (folder: string): string[] => namesIn(folder).filter((name) => SHARED_MARK.test(name));

/** For a process with no database. */
export function refuseClusterFolder(data: string): void {
  const marks = namesIn(data).filter((name) => SHARED_MARK.test(name) || name === BUCKET_MARK);
  if (marks.length === 0) return;
  const settings = marks.includes(BUCKET_MARK) ? "EASEL_DATABASE and EASEL_BUCKET" : "EASEL_DATABASE";
  throw new EaselError(
    `${data} belongs to a cluster, and without its database Easel would remove the uploads that its jobs need: ` +
      `set ${settings}, or choose another folder with --data. If the cluster is gone for good, delete ` +
      marks.map((name) => join(data, name)).join(" and "),
  );
}

/** For a process of a cluster. `own` is the marker that its database holds, if it has one yet. */
export function refuseOtherCluster(folder: string, own?: string): void {
  const others = markersIn(folder).filter((name) => name !== own);
  if (others.length === 0) return;
  throw new EaselError(
    `${folder} belongs to a cluster with another database, whose uploads Easel would remove: check EASEL_DATABASE, ` +
      `or choose another folder. If that cluster is gone for good, delete ` +
      others.map((name) => join(folder, name)).join(" and "),
  );
}
