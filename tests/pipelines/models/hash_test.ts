import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { Hashes } from "../../../pipelines/models/hash.ts";

const WEIGHTS = Uint8Array.from({ length: 1_200_000 }, (_, i) => i % 251);
/** By Python's hashlib: of all the bytes, and of the 64 KiB after the first MiB. */
const [SHA_256, OLD_HASH] = ["7b30b0e3bdc9398dead57d36d66dfa731e362446f95a6cc1280f398bf5df455d", "15ffd73b"];

function withHashes(name, test) {
  Deno.test(name, async () => {
    const folder = Deno.makeTempDirSync();
    const open = (dataFolder = folder) => new Hashes({ outputFolder: join(folder, "output"), dataFolder });
    try {
      await test(open, (name) => join(folder, name));
    } finally {
      Deno.removeSync(folder, { recursive: true });
    }
  });
}

withHashes(
  "a checkpoint's hash is AutoV2, is kept on disk through a rename, and goes with a change",
  async (open, at) => {
    Deno.writeFileSync(at("a.ckpt"), WEIGHTS);
    assert.equal(await open().matches(at("a.ckpt"), SHA_256), undefined);
    assert.equal(await open().matches(at("a.ckpt"), OLD_HASH), true);
    assert.equal(await open().of(at("a.ckpt")), SHA_256.slice(0, 10));
    Deno.renameSync(at("a.ckpt"), at("b.ckpt"));
    assert.equal(await open().matches(at("b.ckpt"), SHA_256.slice(0, 10).toUpperCase()), true);
    assert.equal(await open().matches(at("b.ckpt"), "0123456789"), false);
    Deno.writeTextFileSync(at("b.ckpt"), "abc");
    assert.equal(await open().matches(at("b.ckpt"), SHA_256), undefined);
    assert.equal(await open().of(at("b.ckpt")), "ba7816bf8f");
  },
);

withHashes("a LoRA's hash leaves out the header", async (open, at) => {
  Deno.writeFileSync(at("a.safetensors"), Buffer.concat([Buffer.from("\x02\0\0\0\0\0\0\0{}"), WEIGHTS]));
  assert.equal(await open().of(at("a.safetensors"), "lora"), SHA_256.slice(0, 12));
});

withHashes("a missing file has no hash, and a folder that cannot be written to loses none", async (open, at) => {
  assert.equal(await open().of(at("gone.ckpt")), undefined);
  Deno.writeTextFileSync(at("a.ckpt"), "abc");
  assert.equal(await open(at("a.ckpt")).of(at("a.ckpt")), "ba7816bf8f");
});
