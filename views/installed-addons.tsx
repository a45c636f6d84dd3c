import type { FC } from "hono/jsx";
import { formatBytes } from "../lib/text.ts";
import type { Addon } from "../pipelines/addons/addon.ts";
import { whyMisfit } from "../pipelines/addons/fit.ts";
import type { Listing } from "../pipelines/models/library.ts";

const KINDS = [
  { list: "loras", title: "LoRAs", folder: "lora/" },
  { list: "embeddings", title: "Embeddings", folder: "embeddings/" },
  { list: "vaes", title: "VAEs", folder: "vae/" },
] as const;

const { compare } = new Intl.Collator("en", { numeric: true });

export const byName = (addons: Addon[]): Addon[] => addons.toSorted((a, b) => compare(a.id, b.id));

/** The ids of the models that it can be used with. */
export function modelsFitting(addon: Addon, { models }: Listing): string[] {
  return models.filter((model) => !whyMisfit(addon, model)).map(({ id }) => id);
}

const Row: FC<{ addon: Addon; fits: string[] }> = ({ addon: { id, family, precision, bytes }, fits }) => (
  <div>
    <dt>{id}</dt>
    <dd>{[family, precision, formatBytes(bytes)].filter(Boolean).join(" · ")}</dd>
    <dd>{fits.length ? `Fits ${fits.join(", ")}` : "Fits no installed model"}</dd>
  </div>
);

export const InstalledAddons: FC<{ listing: Listing }> = ({ listing }) => (
  <div id="addon-lists">
    {KINDS.map(({ list, title, folder }) => (
      <section key={list} id={list}>
        <h2>{title}</h2>
        {listing[list].length === 0
          ? <p class="hint">None yet. They go into the models folder's {folder}.</p>
          : (
            <dl class="panel addon-rows" tabindex={0}>
              {byName(listing[list]).map((addon) => (
                <Row key={addon.id} addon={addon} fits={modelsFitting(addon, listing)} />
              ))}
            </dl>
          )}
      </section>
    ))}
  </div>
);
