import assert from "node:assert/strict";
import { visitorTest } from "../support/browser.ts";
import { settingsFile } from "../support/imports.ts";

const values = (page, ...names) => Promise.all(names.map((name) => page.locator(`#${name}`).inputValue()));

async function paste(page, text) {
  await page.evaluate((text) => navigator.clipboard.writeText(text), text);
  await page.locator("#prompt").focus();
  await Promise.all([page.waitForResponse(/import/), page.keyboard.press("ControlOrMeta+V")]);
}

visitorTest(
  "a dropped JPEG and pasted generation data fill the form, and other pasted text stays",
  true,
  async ({ page }) => {
    const dataTransfer = await page.evaluateHandle((bytes) => {
      const transfer = new DataTransfer();
      for (const name of ["first.jpg", "second.jpg"]) transfer.items.add(new File([new Uint8Array(bytes)], name));
      return transfer;
    }, [...settingsFile("automatic1111.jpg")]);
    await page.dispatchEvent("#viewer", "drop", { dataTransfer });
    await page.getByText("The form now has the picture's settings").waitFor();
    assert.deepEqual(await values(page, "scheduler", "spacing", "clipSkip", "seed"), [
      "dpm-2m-sde",
      "karras",
      "2",
      "123456789012345",
    ]);

    await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
    await page.locator("#prompt").fill("");
    await paste(page, "stairs, steps: 12");
    assert.deepEqual(await values(page, "prompt", "steps"), ["stairs, steps: 12", "9"]);
    await paste(page, "lake\nNegative prompt: rain\nSteps: 3, Sampler: Heun, CFG scale: 2, Seed: 6");
    await page.getByText("The form now has the pasted settings").waitFor();
    const expected = ["lake", "rain", "3", "heun", ""];
    assert.deepEqual(await values(page, "prompt", "negativePrompt", "steps", "scheduler", "clipSkip"), expected);
    await page.waitForLoadState("networkidle");
    await page.reload();
    assert.deepEqual(await values(page, "prompt", "negativePrompt", "steps", "scheduler", "clipSkip"), expected);
  },
);
