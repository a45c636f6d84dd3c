// The ways to save a GPU's memory, in the order in which they are taken. A level is an index into this list.

export interface Thrift {
  /** How many of a guided step's passes run at once. */
  passes: number;
  /** The most that one slice of attention's scores may take. */
  scoreBytes: number;
  /** Also attention that holds no scores, which can run for so long at once that Windows resets the GPU. */
  slicesAll?: boolean;
  /** In pixels, for both halves of the VAE. Without it, they work as on the CPU. */
  tileSide?: number;
  /** Only one network is loaded at a time. */
  alone?: boolean;
  /** For a job's note. */
  words: string;
}

const MIB = 2 ** 20;

export const THRIFTS: Thrift[] = [
  { passes: 2, scoreBytes: 128 * MIB, words: "as usual" },
  { passes: 1, scoreBytes: 128 * MIB, tileSide: 512, words: "one pass at a time" },
  { passes: 1, scoreBytes: 32 * MIB, tileSide: 320, words: "one pass at a time, in small slices and tiles" },
  { passes: 1, scoreBytes: 32 * MIB, tileSide: 320, alone: true, words: "with one network loaded at a time" },
  {
    passes: 1,
    scoreBytes: 8 * MIB,
    slicesAll: true,
    tileSide: 256,
    alone: true,
    words: "in the smallest slices and tiles",
  },
];

/** For the desktop, the driver and the runtime's own kernels. */
const RESERVED_BYTES = 1.2e9;
const USUAL_CARD_BYTES = 8 * 2 ** 30;

/** What Easel plans for on a card. One that does not tell its memory is taken for the commonest. */
export const budgetOf = (cardBytes = USUAL_CARD_BYTES): number => Math.max(cardBytes - RESERVED_BYTES, cardBytes / 2);
