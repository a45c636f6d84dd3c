// The normal values that other programs draw from a seed. Each call gives one tensor.

type Stream = (count: number) => Float64Array;

const WORD = 2 ** 32;
const TWISTER_WORDS = 624;
const BLOCK = 16;

/** Matsumoto and Nishimura's MT19937. */
function mersenneTwister(seed: number): () => number {
  const state = new Uint32Array(TWISTER_WORDS);
  state[0] = seed;
  for (let i = 1; i < TWISTER_WORDS; i++) state[i] = Math.imul(1812433253, state[i - 1] ^ (state[i - 1] >>> 30)) + i;
  let at = 0;
  return () => {
    const next = (at + 1) % TWISTER_WORDS;
    const joined = (state[at] & 0x80000000) | (state[next] & 0x7fffffff);
    let word = state[at] = state[(at + 397) % TWISTER_WORDS] ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0);
    at = next;
    word ^= word >>> 11;
    word ^= (word << 7) & 0x9d2c5680;
    word ^= (word << 15) & 0xefc60000;
    return (word ^ (word >>> 18)) >>> 0;
  };
}

/** `torch.randn` with a CPU generator, for tensors of 16 values or more. Only the seed's low 32 bits count. */
export function torchStream(seed: number): Stream {
  const next = mersenneTwister(seed % WORD);
  const uniforms = (length: number): Float64Array => Float64Array.from({ length }, () => (next() & 0xffffff) / 2 ** 24);
  const boxMuller = (block: Float64Array): Float64Array => {
    for (let i = 0; i < BLOCK / 2; i++) {
      const radius = Math.sqrt(-2 * Math.log(1 - block[i]));
      const angle = 2 * Math.PI * block[i + BLOCK / 2];
      block[i] = Math.fround(radius * Math.cos(angle));
      block[i + BLOCK / 2] = Math.fround(radius * Math.sin(angle));
    }
    return block;
  };
  return (count) => {
    const values = uniforms(count);
    for (let at = 0; at + BLOCK <= count; at += BLOCK) boxMuller(values.subarray(at, at + BLOCK));
    if (count % BLOCK) values.set(boxMuller(uniforms(BLOCK)).slice(-count), Math.max(count - BLOCK, 0));
    return values;
  };
}

/** The high word of a 64-bit product. In halves, since a double holds only 53 bits. */
const highWord = (a: number, b: number): number =>
  Math.floor(((a >>> 16) * b + Math.floor((a & 0xffff) * b / 2 ** 16)) / 2 ** 16);

/** Philox 4x32-10 (Salmon et al., 2011), as torch draws on an Nvidia GPU and AUTOMATIC1111 imitates it. */
export function philoxStream(seed: number): Stream {
  function normal(tensor: number, element: number): number {
    let [c0, c1, c2, c3] = [tensor, 0, element, 0];
    let [k0, k1] = [seed % WORD, Math.floor(seed / WORD)];
    for (let round = 0; round < 10; round++) {
      [c0, c1, c2, c3] = [
        highWord(c2, 0xcd9e8d57) ^ c1 ^ k0,
        Math.imul(c2, 0xcd9e8d57),
        highWord(c0, 0xd2511f53) ^ c3 ^ k1,
        Math.imul(c0, 0xd2511f53),
      ];
      [k0, k1] = [k0 + 0x9e3779b9, k1 + 0xbb67ae85];
    }
    const [u, v] = [((c0 >>> 0) + 0.5) / WORD, ((c1 >>> 0) + 0.5) / WORD];
    return Math.fround(Math.sqrt(-2 * Math.log(u)) * Math.sin(2 * Math.PI * v));
  }
  let drawn = 0;
  return (count) => {
    const tensor = drawn++;
    return Float64Array.from({ length: count }, (_, element) => normal(tensor, element));
  };
}
