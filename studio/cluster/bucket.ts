import { AwsClient } from "aws4fetch";
import { messageOf, OutageError } from "../../lib/errors.ts";
import { UPLOAD } from "../../pipelines/request/picture-store.ts";
import type { Bucket } from "../pictures.ts";
import type { ClusterConfig } from "./config.ts";

const PATIENCE_MS = 120_000;

const element = (xml: string, name: string): string | undefined => xml.match(`<${name}>([^<]*)</${name}>`)?.[1];

/** An S3-compatible bucket. Each picture is an object under its own name. */
export class S3Bucket implements Bucket {
  readonly #client: AwsClient;
  readonly #url: string;
  readonly #fetching = new Map<string, Promise<Uint8Array | undefined>>();

  constructor({ url, ...credentials }: NonNullable<ClusterConfig["bucket"]>) {
    this.#url = url;
    this.#client = new AwsClient({ ...credentials, service: "s3", retries: 4 });
  }

  async put(name: string, png: Uint8Array): Promise<void> {
    await this.#ask("PUT", name, { body: new Uint8Array(png), headers: { "Content-Type": "image/png" } });
  }

  /** Callers who ask together share one copy in memory. */
  get(name: string): Promise<Uint8Array | undefined> {
    const fetching = this.#fetching.get(name) ?? this.#ask("GET", name).finally(() => this.#fetching.delete(name));
    this.#fetching.set(name, fetching);
    return fetching;
  }

  async has(name: string): Promise<boolean> {
    return await this.#ask("HEAD", name) !== undefined;
  }

  async remove(name: string): Promise<void> {
    await this.#ask("DELETE", name);
  }

  async *uploads(): AsyncGenerator<{ name: string; storedAt: number }, void> {
    for (let after = "", more = true; more;) {
      const query = new URLSearchParams({ "list-type": "2", prefix: UPLOAD, ...(after && { "start-after": after }) });
      const xml = new TextDecoder().decode(await this.#ask("GET", `?${query}`));
      const entries = xml.split("<Contents>").slice(1);
      for (const entry of entries) {
        yield { name: after = element(entry, "Key") ?? "", storedAt: Date.parse(element(entry, "LastModified") ?? "") };
      }
      more = entries.length > 0 && element(xml, "IsTruncated") === "true";
    }
  }

  /** Undefined when there is no such object. */
  async #ask(method: string, key: string, init: RequestInit = {}): Promise<Uint8Array | undefined> {
    let cause: string;
    try {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      const response = await this.#client.fetch(`${this.#url}/${key}`, { ...init, method, signal });
      const body = await response.bytes();
      if (response.ok) return body;
      const code = element(new TextDecoder().decode(body), "Code");
      if (response.status === 404 && method !== "PUT" && code !== "NoSuchBucket") return;
      cause = code ?? `status ${response.status}`;
    } catch (error) {
      cause = error instanceof TypeError ? "it cannot be reached" : messageOf(error);
    }
    throw new OutageError(`Cannot use the pictures' bucket (${cause}): check --bucket and its keys`);
  }
}
