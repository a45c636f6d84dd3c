// Both containers of `torch.save`: a zip archive since PyTorch 1.6, and before that five pickles and the raw storages.

import { Buffer } from "node:buffer";
import { z } from "zod";
import { EaselError } from "../../lib/errors.ts";
import { EndOfPickle, Unpickler } from "./pickle.ts";
import { ParameterDict, type Storage, Tensor, vocabulary } from "./pickled-tensor.ts";
import { lengthOf, readRange, type Source } from "./range.ts";
import { explained, metadataOf, type Weights, type WeightsFile } from "./stored-tensor.ts";
import { listZip, type ZipEntry } from "./zip.ts";

const ARCHIVE_MAGIC = "PK\x03\x04";
const LEGACY_MAGIC = Buffer.from("6cfc9c46f9206aa85019", "hex");
/** Where trainers put the weights, best first. */
const WRAPPERS = ["params_ema", "params", "state_dict", "model_state_dict", "model"];
/** A checkpoint's pickle is under a megabyte, with its optimizer's state. */
const [USUAL_PICKLE, LONGEST_PICKLE] = [1 << 20, 64 << 20];
const DEEPEST_NESTING = 16;
const LONGEST_NAME = 1024;

const asBuffer = ({ buffer, byteOffset, length }: Uint8Array): Buffer => Buffer.from(buffer, byteOffset, length);

function loadArchive(source: Source, storages: Map<string, Storage>): unknown {
  const entries = listZip(source);
  // Everything lies in one folder, named after the file as it was first saved.
  const indexName = entries.keys().find((name) => /^([^/]*\/)?data\.pkl$/.test(name)) ?? "";
  const entryOf = (name: string): ZipEntry | undefined => entries.get(indexName.replace(/data\.pkl$/, "") + name);
  const index = entries.get(indexName);
  if (!indexName || !index) throw new EaselError("It is an archive with no PyTorch weights in it: unpack it");
  if (index.size > LONGEST_PICKLE) throw new RangeError("its list of tensors is too large");
  const order = entryOf("byteorder");
  if (order?.size === 3 && asBuffer(order.read()).toString() === "big") {
    throw new RangeError("its numbers are big-endian");
  }
  const value = new Unpickler(asBuffer(index.read()), vocabulary(storages)).load();
  for (const [key, storage] of storages) {
    const entry = entryOf(`data/${key}`);
    if (entry && entry.size >= storage.length) storage.read = entry.read;
  }
  return value;
}

/** Nothing says how long the pickles are, so more of the file is tried until they fit. */
function loadLegacy(source: Source, storages: Map<string, Storage>, tried = USUAL_PICKLE): unknown {
  const size = lengthOf(source);
  const pickles = new Unpickler(asBuffer(readRange(source, 0, Math.min(tried, size))), vocabulary(storages));
  let value: unknown, keys: unknown;
  try {
    [, , , value, keys] = Array.from({ length: 5 }, () => pickles.load());
  } catch (error) {
    if (!(error instanceof EndOfPickle) || tried >= Math.min(size, LONGEST_PICKLE)) throw error;
    return loadLegacy(source, storages, 8 * tried);
  }
  let end = pickles.position;
  for (const key of z.array(z.string()).parse(keys)) {
    const storage = storages.get(key);
    if (!storage) throw new RangeError("a storage has no tensor");
    // Each begins with its count, in eight bytes.
    const at = end + 8;
    end = at + storage.length;
    if (end > size) throw new RangeError("it ends early");
    storage.read = (start, length) => readRange(source, at + start, length);
  }
  return value;
}

/** The tensors of a dictionary and of those within it, under dotted names. */
function flattened(root: unknown): Weights {
  // A pickle can put a dictionary inside itself.
  const [weights, seen]: [Weights, Set<unknown>] = [new Map(), new Set()];
  function add(value: unknown, prefix: string, depth: number): void {
    const dictionary = value instanceof ParameterDict ? value.parameters : value;
    if (!(dictionary instanceof Map) || seen.has(dictionary) || depth > DEEPEST_NESTING) return;
    seen.add(dictionary);
    for (const [key, inner] of dictionary) {
      if (typeof key !== "string" || prefix.length + key.length > LONGEST_NAME) continue;
      if (inner instanceof Tensor) weights.set(prefix + key, inner);
      else add(inner, `${prefix}${key}.`, depth + 1);
    }
  }
  add(root, "", 0);
  return weights;
}

/** Tools that merge checkpoints leave an empty wrapper beside the weights. */
function weightsOf(top: Map<unknown, unknown>): Weights {
  return WRAPPERS.values().map((key) => flattened(top.get(key))).find(({ size }) => size > 0) ?? flattened(top);
}

export function isPytorch(start: Buffer): boolean {
  return start.toString("latin1", 0, 4) === ARCHIVE_MAGIC || start.subarray(0, 32).includes(LEGACY_MAGIC);
}

/** Reads the list of tensors alone, and checks it against the file's size. */
export function readPytorchFile(source: Source): WeightsFile {
  return explained(() => {
    const storages = new Map<string, Storage>();
    const isArchive = asBuffer(readRange(source, 0, 4)).toString("latin1") === ARCHIVE_MAGIC;
    const value = (isArchive ? loadArchive : loadLegacy)(source, storages);
    if (storages.values().some(({ read }) => !read)) throw new RangeError("a tensor's values are missing");
    const top = value instanceof Map ? value : new Map();
    return { weights: weightsOf(top), metadata: metadataOf(top) };
  });
}
