import { EaselError } from "../errors.ts";
import { quote } from "../params.ts";
import { type CatalogueEntry, OFFERS } from "./catalogue.ts";

/** What a name stands for, known without asking the hub. */
export interface Source {
  /** The model's id once it is installed. */
  id: string;
  repo: string;
  revision: string;
  /** The part of the repository to look in, with its slash; usually empty. */
  subfolder: string;
  entry?: CatalogueEntry;
}

const PART = String.raw`\w[\w.-]*`;
const REPOSITORY = new RegExp(`^(${PART}/(${PART}))((?:/${PART})*)(?:@(${PART}(?:/${PART})*))?$`);

/** A page of the hub as `owner/name/subfolder@revision`. */
function fromWebAddress(name: string): string {
  const path = name.match(/^(?:https?:\/\/)?(?:huggingface|hf)\.co\/([^?#]*)/)?.[1] ?? name;
  return path.replace(/\/$/, "").replace(/^([^/]+\/[^/]+)\/tree\/([^/]+)(.*)$/, "$1$3@$2");
}

/** A catalogue name, or a repository as `owner/name[/subfolder][@revision]` or its web address. */
export function resolveSource(name: string): Source {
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
    `Cannot find a model called ${quote(name)}: give one of ${names}, or a Hugging Face repository as owner/name`,
  );
}

/** The name that leads to exactly this source again. */
export function sourceName({ entry, repo, subfolder, revision }: Source): string {
  return entry?.name ?? `${repo}/${subfolder}`.replace(/\/$/, `@${revision}`);
}
