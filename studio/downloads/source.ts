import { EaselError } from "../../lib/errors.ts";
import { quote } from "../../lib/field-types.ts";
import { MODEL_FILE } from "../../pipelines/models/describe-file.ts";
import { OFFERS } from "./catalogue.ts";
import type { CatalogueEntry } from "./catalogue-entry.ts";
import { type CivitaiPage, civitaiPage, pageAddress, withScheme } from "./civitai-link.ts";
import { nameInUrl, percentDecoded, plainName } from "./file-name.ts";

/** What a name stands for, known without asking the hub. */
export interface Source {
  /** The model's id once it is installed. For a single file, its name as far as the link tells. */
  id: string;
  /** For another site than the hub, the link's host and path. */
  repo: string;
  /** Empty for another site. */
  revision: string;
  /** The part of the repository to look in, with its slash; usually empty. */
  subfolder: string;
  entry?: CatalogueEntry;
  /** The link to a single file. */
  url?: string;
  /** That file's place in the repository, if the link is to the hub. */
  path?: string;
  /** Set if the link is to a page of Civitai, whose API names the file. */
  civitai?: CivitaiPage;
}

export const isFile = ({ url }: Source): boolean => url !== undefined;

const PART = String.raw`\w[\w.-]*`;
const REPOSITORY = new RegExp(`^(${PART}/(${PART}))((?:/${PART})*)(?:@(${PART}(?:/${PART})*))?$`);

const HUB_SITE = /^(?:https?:\/\/)?(?:www\.)?(?:huggingface|hf)\.co\//;
const HUB_FILE = /^([^/]+\/[^/]+)\/(?:resolve|blob)\/(refs\/pr\/\d+|[^/]+)\/([^?#]+)/;
/** What training scripts call every file that they write. */
const STOCK_NAME = /^(pytorch_lora_weights|adapter_model|learned_embeds|(diffusion_)?(pytorch_)?model)(?=\.)/;

/** The file that an address on the hub names, from `owner/name/resolve/revision/path` or its `blob` page. */
export function hubFile(address: string): Source | undefined {
  const [, repository, version, path] = address.match(HUB_FILE)?.map(percentDecoded) ?? [];
  const [, repo, repoName, subfolder, revision] = `${repository}@${version}`.match(REPOSITORY) ?? [];
  if (!repo || subfolder) return;
  const id = plainName(plainName(path).replace(STOCK_NAME, repoName));
  return id ? { id, repo, revision, subfolder: "", path } : undefined;
}

function linkedFile(link: string): Source | undefined {
  const isOnHub = HUB_SITE.test(link);
  const address = link.replace(HUB_SITE, "");
  if (isOnHub && !/^(spaces\/|datasets\/)?[^/]+\/[^/]+\/(resolve|blob)\//.test(address)) return;
  const url = URL.parse(isOnHub ? `https://huggingface.co/${address.replace("/blob/", "/resolve/")}` : link);
  if (!url || !/^https?:$/.test(url.protocol)) return;
  url.hash = "";
  const name = nameInUrl(url.href);
  const id = MODEL_FILE.test(name) ? name : plainName(`${url.hostname}-${name || "file"}`);
  const onHub = isOnHub ? hubFile(address) : undefined;
  return { id, repo: url.host + url.pathname, revision: "", subfolder: "", ...onHub, url: url.href };
}

function linkedOnCivitai(link: string): Source | undefined {
  const civitai = civitaiPage(link);
  if (!civitai) return;
  const { modelId, versionId, fileId } = civitai;
  const id = ["civitai", modelId ?? "version", versionId, fileId].filter(Boolean).join("-");
  const url = pageAddress(civitai);
  return { id, repo: url.replace("https://", ""), revision: "", subfolder: "", url, civitai };
}

/** A page of the hub as `owner/name/subfolder@revision`. */
function fromWebAddress(name: string): string {
  const path = HUB_SITE.test(name) ? name.replace(HUB_SITE, "").replace(/[?#].*/s, "") : name;
  return path.replace(/\/$/, "").replace(/^([^/]+\/[^/]+)\/tree\/([^/]+)(.*)$/, "$1$3@$2");
}

/**
 * A catalogue name, a repository as `owner/name[/subfolder][@revision]` or its web address, a model on Civitai, or a
 * file's link.
 */
export function resolveSource(name: string): Source {
  const link = withScheme(name.trim());
  const file = linkedOnCivitai(link) ?? linkedFile(link);
  if (file) return file;
  const [, repo, repoName, path, revision] = fromWebAddress(name.trim()).match(REPOSITORY) ?? [];
  const entry = OFFERS.find((known) =>
    known.name === name.trim().toLowerCase() ||
    (!known.files && known.repo === repo && !path && [undefined, "main", known.revision].includes(revision))
  );
  if (entry) return { id: entry.name, repo: entry.repo, revision: entry.revision, subfolder: "", entry };
  if (repo) {
    const subfolder = path && `${path.slice(1)}/`;
    return { id: repoName + path.replaceAll("/", "-"), repo, revision: revision ?? "main", subfolder };
  }
  const names = OFFERS.map((known) => known.name).join(", ");
  throw new EaselError(
    `Cannot find a model called ${quote(name)}: give one of ${names}, ` +
      "a Hugging Face repository as owner/name, a page on Civitai, or the link to a file",
  );
}

/** The name that leads to exactly this source again. */
export function sourceName({ entry, repo, subfolder, revision, url }: Source): string {
  return url ?? entry?.name ?? `${repo}/${subfolder}`.replace(/\/$/, `@${revision}`);
}
