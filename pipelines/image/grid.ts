import { Image } from "imagescript";
import { scaled, type Size } from "./geometry.ts";
import { drawLabel } from "./label.ts";

const PAPER = 0xffffffff;
const LONGEST_SIDE = 4096;
/** Labels get room for at least "Seed 4294967295". */
const FEWEST_LETTERS = 15;
const FONT_SIZES_A_LETTER = 0.6;

/** A side that has no labels has one row or column. */
export interface Labels {
  across: string[];
  down: string[];
}

/** Where pictures of one size lie in a labelled grid. */
export class Grid implements Size {
  readonly cell: Size;
  readonly width: number;
  readonly height: number;
  readonly #columns: number;
  readonly #fontSize: number;
  /** From one cell to the next. */
  readonly #pitch: Size;
  readonly #margin: { left: number; top: number };

  constructor(picture: Size, private readonly labels: Labels) {
    const [columns, rows] = [labels.across.length || 1, labels.down.length || 1];
    const fit = LONGEST_SIDE / Math.max(columns * picture.width, rows * picture.height);
    this.cell = scaled(picture, Math.min(fit, 1));
    const font = this.#fontSize = Math.max(Math.round(this.cell.width / 14), 16);
    const gap = font >> 1;
    const letters = Math.max(FEWEST_LETTERS, ...[...labels.across, ...labels.down].map(({ length }) => length));
    const labelWidth = Math.round(letters * FONT_SIZES_A_LETTER) * font;
    this.#columns = columns;
    this.#pitch = {
      width: Math.max(this.cell.width, labelWidth) + gap,
      height: Math.max(this.cell.height, 2 * font) + gap,
    };
    this.#margin = { left: labels.down.length ? labelWidth : gap, top: labels.across.length ? 2 * font : gap };
    this.width = this.#margin.left + columns * this.#pitch.width;
    this.height = this.#margin.top + rows * this.#pitch.height;
  }

  /** The top left corner of a cell. They are counted row by row. */
  placeOf(index: number): [x: number, y: number] {
    return [
      this.#margin.left + index % this.#columns * this.#pitch.width,
      this.#margin.top + Math.floor(index / this.#columns) * this.#pitch.height,
    ];
  }

  async draw(cells: Image[]): Promise<Image> {
    const sheet = new Image(this.width, this.height).fill(PAPER);
    const write = async (text: string, x: number, y: number): Promise<void> => {
      const label = await drawLabel(text, this.#fontSize);
      sheet.composite(label, Math.max(Math.round(x - label.width / 2), 0), Math.round(y - label.height / 2));
    };
    cells.forEach((cell, index) => sheet.composite(cell, ...this.placeOf(index)));
    for (const [column, text] of this.labels.across.entries()) {
      await write(text, this.placeOf(column)[0] + this.cell.width / 2, this.#margin.top / 2);
    }
    for (const [row, text] of this.labels.down.entries()) {
      await write(text, this.#margin.left / 2, this.placeOf(row * this.#columns)[1] + this.cell.height / 2);
    }
    return sheet;
  }
}
