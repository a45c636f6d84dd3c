import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { normalStream } from "../../../pipelines/diffusion/random.ts";
import { reference } from "../../support/fixtures.ts";

Deno.test("normalStream gives numpy's values, bit for bit, however the draws are split", () => {
  for (const [seed, first, sha256] of reference("normals")) {
    const draw = normalStream(seed);
    const values = Float32Array.from([...draw(3), ...draw(65533)]);
    assert.deepEqual([...values.subarray(0, 3)], first);
    assert.equal(createHash("sha256").update(values).digest("hex"), sha256, `seed ${seed}`);
  }
});
