// The ways that people name a model on Civitai.

import { EaselError } from "../../lib/errors.ts";
import { quote } from "../../lib/field-types.ts";

/** It has a model's number, a version's, or both. */
export interface CivitaiPage {
  /** Its domains do not all show the same models. */
  host: string;
  modelId?: string;
  versionId?: string;
  fileId?: string;
}

const MAIN_HOST = "civitai.com";
const HOST = /^(?:www\.)?(civitai\.(?:com|red|green))(?=[/?#]|$)/i;
const PAGE = /^(?:\/api\/v1)?\/(models|model-versions)\/(\d{1,10})(?:\/|$)/;
/** An AI Resource identifier, `urn:air:ecosystem:type:civitai:model@version+file.format`, whole or from `civitai` on. */
const AIR = /^(?:[\w.-]+:){0,4}civitai:(\d{1,10})(?:@(\d{1,10})(?:\+(\d{1,10}))?)?(?:\.\w+)?$/i;

/** Browsers show an address without its scheme, and it would then pass for a repository's name. */
export const withScheme = (link: string): string => HOST.test(link) ? `https://${link}` : link;

/** Which of Civitai's domains a web address is on, if any. */
export function civitaiHost(link: string): string | undefined {
  const url = URL.parse(link);
  if (url && /^https?:$/.test(url.protocol)) return url.host.match(HOST)?.[1];
}

export const isCivitaiDownload = (link: string): boolean =>
  Boolean(civitaiHost(link)) && new URL(link).pathname.startsWith("/api/download/");

function numberIn({ searchParams }: URL, name: string): string | undefined {
  const text = searchParams.get(name) || undefined;
  if (text === undefined || /^\d{1,10}$/.test(text)) return text;
  throw new EaselError(`The link's ${name} is ${quote(text)}, and not a number: copy the link again`);
}

/** Undefined for what is not on Civitai, and for a link that downloads a file by itself. */
export function civitaiPage(link: string): CivitaiPage | undefined {
  const air = link.match(AIR);
  if (air) return { host: MAIN_HOST, modelId: air[1], versionId: air[2], fileId: air[3] };
  const host = civitaiHost(link);
  if (!host || isCivitaiDownload(link)) return;
  const url = new URL(link);
  const [, kind, id] = url.pathname.match(PAGE) ?? [];
  if (!id) {
    throw new EaselError(`${quote(host + url.pathname)} is not a model's page: give a link like ${host}/models/4384`);
  }
  const fileId = numberIn(url, "fileId");
  if (kind === "model-versions") return { host, modelId: undefined, versionId: id, fileId };
  return { host, modelId: id, versionId: numberIn(url, "modelVersionId"), fileId };
}

/** Without whatever else the link had, such as an API key. */
export function pageAddress({ host, modelId, versionId, fileId }: CivitaiPage): string {
  const url = new URL(modelId ? `models/${modelId}` : `model-versions/${versionId}`, `https://${host}`);
  if (modelId && versionId) url.searchParams.set("modelVersionId", versionId);
  if (fileId) url.searchParams.set("fileId", fileId);
  return url.href;
}
