export type Cell = string | undefined;

/** A column that no row fills is left out. */
export function markdownTable(heads: string[], rows: Cell[][]): string {
  const filled = heads.keys().filter((column) => rows.some((row) => row[column])).toArray();
  const line = (cells: Cell[]): string => `| ${filled.map((column) => cells[column] ?? "").join(" | ")} |`;
  return [heads, heads.map(() => "-"), ...rows].map(line).join("\n");
}
