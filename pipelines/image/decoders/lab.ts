// CIE L*a*b* under D50, as TIFF holds it, to sRGB.

const D50 = [0.9642, 1, 0.8249];
/** From XYZ under D50, with Bradford's adaptation, as in the sRGB profile. */
const TO_LINEAR = [
  [3.1338561, -1.6168667, -0.4906146],
  [-0.9787684, 1.9161415, 0.033454],
  [0.0719453, -0.2289914, 1.4052427],
];
const KNEE = 6 / 29;

const expanded = (root: number): number => root > KNEE ? root ** 3 : 3 * KNEE ** 2 * (root - 4 / 29);
const encoded = (linear: number): number => linear > 0.0031308 ? 1.055 * linear ** (1 / 2.4) - 0.055 : 12.92 * linear;

/** Red, green and blue, from 0 to 1 for a colour that sRGB has. */
export function labToSrgb(lightness: number, a: number, b: number): number[] {
  const root = (lightness + 16) / 116;
  const [x, y, z] = [D50[0] * expanded(root + a / 500), expanded(root), D50[2] * expanded(root - b / 200)];
  return TO_LINEAR.map((row) => encoded(row[0] * x + row[1] * y + row[2] * z));
}
