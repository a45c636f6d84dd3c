// The arguments of generate, img2img, inpaint and upscale. Each field of the request is a flag.

import { UsageError } from "../config.ts";
import { commandLine } from "../lib/version.ts";
import { requestSchema, valuesInWords } from "../pipelines/request/json-schema.ts";
import type { Pipeline } from "../pipelines/request/params.ts";

export const PICTURE_COMMANDS = {
  generate: { pipeline: "txt2img", words: ["prompt"], example: '"mountains at sunset" --seed 7' },
  img2img: { pipeline: "img2img", words: ["source", "prompt"], example: 'photo.jpg "snow at night" --strength 0.6' },
  inpaint: { pipeline: "inpaint", words: ["source", "prompt"], example: 'photo.jpg "moon" --mask mask.png' },
  upscale: { pipeline: "upscale", words: ["source"], example: "photo.jpg --outscale 2" },
} satisfies Record<string, { pipeline: Pipeline; words: string[]; example: string }>;
export type PictureCommand = keyof typeof PICTURE_COMMANDS;

const OWN = {
  output: "The file to write: .png, .jpg or .webp, or - for standard output. A batch adds -2, -3 and so on",
  models: "The models folder",
  gpus: "The number of the GPU to use, as doctor lists it. Default: the fastest",
  vramGb: "The GPU memory to plan for, in gigabytes. Default: the card's, less 1.2",
  quiet: "Show no progress",
  help: "Show this",
};
const SHORT = new Map([["-o", "output"], ["-q", "quiet"], ["-h", "help"]]);

export const flagOf = (field: string): string => `--${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

export function helpOf(command: PictureCommand): string {
  const { pipeline, words, example } = PICTURE_COMMANDS[command];
  const short = (name: string): string => [...SHORT].find(([, long]) => long === name)?.[0].concat(", ") ?? "";
  const fields = Object.entries(requestSchema(pipeline).properties).filter(([name]) => !words.includes(name));
  const rows = [
    ...Object.entries(OWN).map(([name, meaning]) => [short(name) + flagOf(name), meaning]),
    ...fields.map(([name, field]) => {
      const values = field.enum || "minimum" in field ? ` (${valuesInWords(field)})` : "";
      const usual = "default" in field ? `. Default: ${field.default}` : "";
      return [flagOf(name), field.description.replace(/: a file.*/, "") + values + usual];
    }),
  ];
  return [
    `Usage: ${commandLine(command)} ${words.join(" ").toUpperCase()} [options]`,
    `       ${commandLine(command)} ${example} -o out.png\n`,
    ...rows.map(([flag, meaning]) => `  ${flag.padEnd(20)} ${meaning}`),
    "\nExit codes: 0 done, 1 failed, 2 refused before it started, 130 interrupted.",
  ].join("\n");
}

/** Own options and fields alike, by name. A flag's value may begin with a dash, as the seed -1 does. */
export function readArguments(command: PictureCommand, args: string[]): Record<string, string | undefined> {
  const { pipeline, words } = PICTURE_COMMANDS[command];
  const { properties } = requestSchema(pipeline);
  const names = [...Object.keys(OWN), ...Object.keys(properties)];
  const [given, rest]: [Record<string, string>, string[]] = [{}, args.filter((arg) => arg !== "--")];
  const positional: string[] = [];
  for (let arg; (arg = rest.shift()) !== undefined;) {
    const [, flag, attached] = arg.match(/^(--[\w-]+|-[a-z])(?:=(.*))?$/s) ?? [];
    if (!flag) {
      positional.push(arg);
      continue;
    }
    const name = SHORT.get(flag) ?? names.find((name) => flag === flagOf(name) || flag === `--${name}`);
    if (!name) throw new UsageError(`Unknown option ${flag}`);
    const isSwitch = name === "quiet" || name === "help" || properties[name]?.type === "boolean";
    const value = attached ?? (isSwitch && !/^(true|false)$/.test(rest[0]) ? "true" : rest.shift());
    if (value === undefined) throw new UsageError(`${flag} needs a value`);
    given[name] = value;
  }
  const open = words.filter((name) => !(name in given));
  if (positional.length > open.length) {
    throw new UsageError(`Unexpected argument "${positional[open.length]}": a prompt needs quotes around it`);
  }
  return { ...Object.fromEntries(positional.map((value, i) => [open[i], value])), ...given };
}
