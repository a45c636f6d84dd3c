// onnxruntime-node leaves its CUDA libraries to an install script, which Deno does not run. This does that job.

import { createRequire } from "node:module";
import { join } from "node:path";
import AdmZip from "adm-zip";
import { z } from "zod";
import { writeAtomically } from "../../lib/disk.ts";
import { download, request, type TransferOptions } from "../../lib/download-file.ts";
import { EaselError, messageOf } from "../../lib/errors.ts";
import { CUDA_FOLDER, CUDA_SYSTEM, PACKAGE_FOLDER } from "./package.ts";

/** The shape of the package's own list of what to fetch. */
interface InstallMetadata {
  requirements: Record<string, string[] | undefined>;
  manifests: Record<string, Record<string, { package: string; path: string }>>;
  packages: Record<string, { name: string; versions: { version: string }[] }>;
  feeds: Record<string, { index: string }>;
}

export interface CudaSetup extends TransferOptions {
  /** A NuGet service index, in place of the one that onnxruntime-node names. */
  feed?: string;
  /** Where the libraries go, in place of the runtime's own folder. */
  folder?: string;
}

const indexSchema = z.object({ resources: z.array(z.object({ "@id": z.string(), "@type": z.unknown() })) });

export async function installCudaProvider(setup: CudaSetup): Promise<void> {
  const require = createRequire(import.meta.url);
  const metadata: InstallMetadata = require(join(PACKAGE_FOLDER, "script/install-metadata.js"));
  const libraries = Object.entries(metadata.manifests[`${CUDA_SYSTEM}:${metadata.requirements[CUDA_SYSTEM]?.[0]}`]);
  const { name, versions: [{ version }] } = metadata.packages[libraries[0][1].package];
  const folder = setup.folder ?? CUDA_FOLDER;

  const feed = setup.feed ?? metadata.feeds.nuget.index;
  const index = indexSchema.safeParse(await (await request(feed, "the NuGet index", {})).json().catch(() => undefined));
  const base = index.data?.resources.find((resource) => resource["@type"] === "PackageBaseAddress/3.0.0")?.["@id"];
  if (!base) throw new EaselError(`Cannot use ${feed}: it is not a NuGet service index`);
  const id = name.toLowerCase();
  const path = `${id}.${version}.nupkg`;
  const archive = join(folder, path);
  await download({ path, url: `${base.replace(/\/$/, "")}/${id}/${version}/${path}` }, archive, setup);
  try {
    const zip = new AdmZip(archive);
    for (const [file, entry] of libraries) {
      const bytes = zip.readFile(entry.path);
      if (!bytes) throw new Error(`it lacks ${entry.path}`);
      await writeAtomically(join(folder, file), bytes);
    }
  } catch (error) {
    throw new EaselError(`Cannot unpack ${path} (${messageOf(error)}): run the set-up again`);
  } finally {
    await Deno.remove(archive);
  }
}
