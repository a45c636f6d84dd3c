// numpy's `default_rng(seed).standard_normal`, bit for bit, so that onnx-web's seeds give the same start.

const MULTIPLIER = 0x2360ed051fc65da44385df649fccf645n;
const TAIL_START = 3.6541528853610088;
const LAYER_AREA = 0.004928673233974658;
const MANTISSA = 2 ** 52;

const density = (x: number): number => Math.exp(-x * x / 2);
const fold = (value: number): number => (value ^ (value >>> 16)) >>> 0;

function hasher(constant: number, multiplier: number): (value: number) => number {
  return (value) => {
    const mixed = value ^ constant;
    constant = Math.imul(constant, multiplier);
    return fold(Math.imul(mixed, constant));
  };
}

/** numpy's SeedSequence: spreads a seed over four 64-bit words. */
function seedWords(seed: number): bigint[] {
  const hash = hasher(0x43b0d7e5, 0x931e8875);
  const pool = [seed % 2 ** 32, Math.floor(seed / 2 ** 32), 0, 0].map(hash);
  for (let from = 0; from < 4; from++) {
    for (let to = 0; to < 4; to++) {
      if (from !== to) pool[to] = fold(Math.imul(0xca01f9dd, pool[to]) - Math.imul(0x4973f715, hash(pool[from])));
    }
  }
  const halves = [...pool, ...pool].map(hasher(0x8b51f9dd, 0x58f38ded)).map(BigInt);
  return [0, 2, 4, 6].map((i) => halves[i] | (halves[i + 1] << 32n));
}

function pcg64(seed: number): () => bigint {
  const [a, b, c, d] = seedWords(seed);
  const increment = (((c << 64n) | d) << 1n) | 1n;
  const advance = (state: bigint): bigint => BigInt.asUintN(128, state * MULTIPLIER + increment);
  let state = advance(advance(0n) + ((a << 64n) | b));
  return () => {
    state = advance(state);
    const mixed = BigInt.asUintN(64, (state >> 64n) ^ state);
    const turn = state >> 122n;
    return BigInt.asUintN(64, (mixed >> turn) | (mixed << (64n - turn)));
  };
}

function zigguratLayers(): { width: number; height: number; core: number }[] {
  const edges = new Float64Array(256);
  edges[255] = TAIL_START;
  for (let i = 254; i > 0; i--) edges[i] = Math.sqrt(-2 * Math.log(LAYER_AREA / edges[i + 1] + density(edges[i + 1])));
  const base = LAYER_AREA / density(TAIL_START);
  return Array.from(edges, (edge, i) => ({
    width: (i ? edge : base) / MANTISSA,
    height: density(edge),
    core: Math.floor(MANTISSA * (i ? edges[i - 1] / edge : TAIL_START / base)),
  }));
}

const LAYERS = zigguratLayers();

/** Returns a function that gives the next `count` normal values of the seed's stream, rounded to float32. */
export function normalStream(seed: number): (count: number) => Float64Array {
  const next = pcg64(seed);
  const uniform = (): number => Number(next() >> 11n) / 2 ** 53;

  function tail(): number {
    while (true) {
      const beyond = -Math.log1p(-uniform()) / TAIL_START;
      if (-2 * Math.log1p(-uniform()) > beyond * beyond) return TAIL_START + beyond;
    }
  }

  function normal(): number {
    while (true) {
      const bits = next();
      const low = Number(bits & 0x3ffffn);
      const index = low & 0xff;
      const { width, height, core } = LAYERS[index];
      const magnitude = Number(BigInt.asUintN(52, bits >> 9n));
      const value = (low & 0x100 ? -magnitude : magnitude) * width;
      if (magnitude < core) return value;
      if (index === 0) return low & 0x20000 ? -tail() : tail();
      if ((LAYERS[index - 1].height - height) * uniform() + height < density(value)) return value;
    }
  }

  return (count) => Float64Array.from({ length: count }, () => Math.fround(normal()));
}

/** Draws from 0 up to 1, by the sfc32 generator. It is quick enough for pixels, and independent of the latents. */
export function uniformStream(seed: number): () => number {
  let [a, b, c, counter] = seedWords(seed).map((word) => Number(BigInt.asIntN(32, word)));
  return () => {
    const output = (a + b + counter++) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + output) | 0;
    return (output >>> 0) / 2 ** 32;
  };
}
