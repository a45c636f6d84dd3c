import type { Config } from "../config.ts";
import { EaselError, messageOf } from "../pipelines/errors.ts";
import { probePlatforms } from "../pipelines/jobs/probes.ts";
import { onStopSignal } from "../pipelines/jobs/signals.ts";
import { PLATFORMS, usablePlatforms } from "../pipelines/onnx/platforms.ts";
import { openStudio, type Studio } from "../pipelines/studio.ts";
import { createApp } from "../routes/app.tsx";

function listen({ host, port }: Config, handler: Deno.ServeHandler): Deno.HttpServer<Deno.NetAddr> {
  try {
    return Deno.serve({ hostname: host, port, onListen: () => {} }, handler);
  } catch (error) {
    throw new EaselError(
      error instanceof Deno.errors.AddrInUse
        ? `Port ${port} is in use${
          Deno.build.os === "darwin" ? " (AirPlay takes 5000 on a Mac)" : ""
        }: choose another, as in "deno task start --port ${port + 1}"`
        : `Cannot listen on ${host}:${port} (${messageOf(error)}): check --host and --port`,
    );
  }
}

export async function start(config: Config): Promise<void> {
  if (Deno.build.os === "darwin" && Deno.build.arch === "x86_64") {
    throw new EaselError("ONNX Runtime ships no library for Intel Macs. On Apple silicon, use the arm64 build of Deno");
  }
  const probes = await probePlatforms();
  const cpu = probes.find(({ id }) => id === "cpu");
  if (cpu && !cpu.works) throw new EaselError(`ONNX Runtime does not run on this machine: ${cpu.reason}`);
  const options = { ...config, probes, log: (line: string): void => console.log(line) };
  await using studio: Studio = config.cluster
    ? await (await import("../pipelines/cluster/studio.ts")).openClusterStudio(options, config.cluster)
    : openStudio(options);
  const { hostname, port } = listen(config, createApp(studio, config).fetch).addr;

  console.log(`Platforms: ${usablePlatforms(probes).map((id) => PLATFORMS[id].label).join(", ")}`);
  console.log(`Models:    ${config.models}\nPictures:  ${studio.outputFolder}`);
  console.log(`Easel is at http://${hostname.includes(":") ? `[${hostname}]` : hostname}:${port}`);
  await new Promise<void>((resolve) => onStopSignal(resolve));
  console.log("Stopping. Unfinished jobs go on at the next start.");
}
