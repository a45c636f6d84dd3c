import { basename, join } from "node:path";
import type { Config } from "../config.ts";
import { followingRedirects } from "../lib/redirects.ts";
import { formatBytes } from "../lib/text.ts";
import { commandLine } from "../lib/version.ts";
import { OFFERS } from "../studio/downloads/catalogue.ts";
import { siteOf } from "../studio/downloads/hub.ts";
import { planPull, pull, refuseIfInstalled } from "../studio/downloads/pull.ts";
import { isFile, resolveSource } from "../studio/downloads/source.ts";
import { downloadMeter, showWait } from "./meter.ts";

function listCatalogue(): void {
  for (const { name, bytes, summary, licence } of OFFERS) {
    console.log(`${name.padEnd(23)} ${formatBytes(bytes).padStart(6)}  ${summary}\n${" ".repeat(32)}${licence}`);
  }
  console.log(
    `\nDownload one with \`${commandLine("pull NAME")}\`. ` +
      "NAME may also be a Hugging Face repository, as owner/name,\na model's page on Civitai, or the link to a checkpoint, a LoRA or another single file.",
  );
}

export async function pullCommand(name: string | undefined, { hub, models, yes }: Config): Promise<void> {
  if (name === undefined) return listCatalogue();
  const source = resolveSource(name);
  await refuseIfInstalled(source, models);
  // Whoever has the command line may fetch from any address.
  const plan = await planPull(source, hub, undefined, followingRedirects(fetch), { onWait: showWait });
  if (isFile(plan)) console.log(`File:       ${plan.weights[0].path}`);
  if (plan.revision) console.log(`Repository: ${siteOf(hub, plan.entry)}/${plan.repo}\nRevision:   ${plan.revision}`);
  else console.log(`From:       ${plan.repo}`);
  console.log(`Size:       ${plan.bytes ? formatBytes(plan.bytes) : "Not stated"}\nLicence:    ${plan.licence}`);
  if (plan.weights.some(({ checksum }) => !checksum)) {
    console.log("Hash:       None stated, so only the size and structure can be checked");
  }
  if (!yes && Deno.stdin.isTerminal() && !confirm("Download it?")) return;
  let installed: string;
  {
    using onProgress = downloadMeter();
    installed = await pull(plan, models, { onProgress, onWait: showWait });
  }
  console.log(`Installed "${basename(installed)}" in ${join(models, installed)}`);
}
