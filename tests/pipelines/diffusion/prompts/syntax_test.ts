import assert from "node:assert/strict";
import * as fc from "fast-check";
import { withoutComments } from "../../../../pipelines/diffusion/prompts/comments.ts";
import { partsOf } from "../../../../pipelines/diffusion/prompts/composition.ts";
import { promptNotes } from "../../../../pipelines/diffusion/prompts/notes.ts";
import { promptAt } from "../../../../pipelines/diffusion/prompts/scheduling.ts";
import { clipSkipOf, loraTags } from "../../../../pipelines/diffusion/prompts/tags.ts";
import { promptsFor, wordsOf } from "../../../../pipelines/diffusion/prompts/template.ts";
import { parsePrompt } from "../../../../pipelines/diffusion/prompts/weights.ts";
import { findWords } from "../../../../pipelines/families/sd/chunks.ts";
import { reference } from "../../../support/fixtures.ts";

const words = (prompt) => wordsOf({ prompt, negativePrompt: "" }).prompt;
const runs = (prompt) => parsePrompt(words(prompt)).flat().map(({ text, weight }) => [text, Number(weight.toFixed(4))]);
const notes = (prompt, negativePrompt = "") => promptNotes({ prompt, negativePrompt });
const chosen = (prompt, seed, wildcards) => promptsFor({ prompt, negativePrompt: "", seed }, wildcards).prompt;
const shares = (prompt, wildcards) => {
  const all = Array.from({ length: 1000 }, (_, seed) => chosen(prompt, seed, wildcards));
  return Object.fromEntries([...Map.groupBy(all, (text) => text)].map(([text, { length }]) => [text, length / 1000]));
};
const outcomes = (prompt, wildcards) => Object.keys(shares(prompt, wildcards)).sort();

const ORDINARY = [
  "C++ and g++ on a screen, Notepad++, DPM++ 2M, C#",
  "#1 fan",
  "room # 5, a #1 fan, #ff8800 sky, f# minor",
  "#ff8800 sky\nsea",
  "the sea- dark, f:2.8",
  "rated 18+, A+ grade, a B- student, LGBTQ+ flag, Disney+ logo, 100mm+ lens",
  "pre- and post-war, well-known, sea--desert, wait -- what, salt+pepper, 1+1",
  "aspect 16:9",
  "at 12:30, https://example.com/a_b__c",
  "sea | sand, BLACKANDWHITE, snake_case__name",
  "a <3 sign, x < y > z, $5",
  "海：夕日｜山",
];

Deno.test("ordinary text stays text, with no note", () => {
  for (const text of ORDINARY) {
    assert.equal(chosen(text, 1), text);
    assert.deepEqual(partsOf(words(text)), [{ text, weight: 1 }]);
    assert.deepEqual([promptAt(text, 3, { calls: 10 }), runs(text), notes(text)], [text, [[text, 1]], []]);
  }
  assert.deepEqual(runs("(best)1girl (red)-haired (a)2 cats"), [
    ["best", 1.1],
    ["1girl ", 1],
    ["red", 1.1],
    ["-haired ", 1],
    ["a", 1.1],
    ["2 cats", 1],
  ]);
  assert.deepEqual(runs("sea\\+\\+ \\{a\\|b\\} \\# c \\AND d"), [["sea++ {a|b} # c AND d", 1]]);
});

Deno.test("comments are left out, and the doubtful ones are named", () => {
  for (
    const prompt of ["sea\n# desert at night", "  ## desert\nsea", "#\nsea\n#---", "sea\n# 2 deserts", "sea\n＃ 山"]
  ) {
    assert.deepEqual([withoutComments(prompt).trim(), notes(prompt)], ["sea", []]);
  }
  for (
    const [prompt, comment] of [["sea # desert", "# desert"], ["sea\n#add desert", "#add desert"], [
      "#desert at night\nsea",
      "#desert at night",
    ]]
  ) {
    assert.equal(withoutComments(prompt).trim(), "sea");
    assert.match(notes(prompt).join(), new RegExp(`^"${comment}" was left out as a comment`));
  }
  assert.deepEqual(loraTags("sea\n# <lora:off:1>"), []);
  assert.equal(chosen("sea\n# {a|b}", 1), "sea\n# {a|b}");
});

Deno.test("weights equal compel's", () => {
  const byWord = (pairs) =>
    pairs.flatMap(([text, weight]) => (text.match(/[\p{L}\p{N}-]+/gu) ?? []).map((word) => [word, weight]));
  for (const [prompt, expected] of reference("compel")) {
    assert.deepEqual(byWord(runs(prompt)), byWord(expected), prompt);
  }
});

Deno.test("full-width brackets weigh and schedule, but a LoRA's name keeps its own", () => {
  assert.deepEqual(runs("（海：１．３），（（山））［霧］"), [["海", 1.3], ["，", 1], ["山", 1.21], ["霧", 0.9091]]);
  assert.equal(promptAt(words("［海：山：0.5］"), 9, { calls: 10 }), "山");
  assert.deepEqual(outcomes("｛海｜山｝"), ["山", "海"]);
  assert.equal(loraTags("<lora:墨（新）:1>")[0].name, "墨（新）");
});

Deno.test("schedules and alternations switch at AUTOMATIC1111's calls", () => {
  const calls = (prompt, pass = { calls: 6 }) =>
    Array.from({ length: 6 }, (_, call) => promptAt(prompt, call, pass)).join(" ");
  assert.equal(calls("[a:b:0.5]"), "a a a a b b");
  assert.equal(calls("x[b:2]"), "x x x xb xb xb");
  assert.equal(calls("x[a:: 1 ]"), "xa xa x x x x");
  assert.equal(calls("[a:b:0][c:d:1.0]"), "bc bc bc bc bc bc");
  assert.equal(calls("[a:[b:c:3]:1]"), "a a b b c c");
  assert.equal(calls("[(a:1.2):[b]:.6]"), "(a:1.2) (a:1.2) (a:1.2) (a:1.2) [b] [b]");
  assert.equal(calls("[a|b|]x"), "ax ax bx x ax bx");
  assert.equal(calls("[a:b:0.5]", { calls: 6, earlierCalls: 20 }), "b b b b b b");
  assert.equal(calls("[a:b:1.5][c:d:21]", { calls: 6, earlierCalls: 20 }), "ac ac ad ad bd bd");
  for (const text of ["[a:b]", "[a:b:0.5", "\\[a|b\\]", "(a:0.5)", "[a|b:c]", "a]:["]) {
    assert.equal(promptAt(text, 5, { calls: 6 }), text);
  }
});

Deno.test("AND splits a prompt into weighted parts, unless it stands among capitals", () => {
  assert.deepEqual(partsOf("sea :1.2 AND (sun:1.1)\nAND fog:-.5"), [{ text: "sea ", weight: 1.2 }, {
    text: "(sun:1.1)",
    weight: 1,
  }, { text: "fog", weight: -0.5 }]);
  assert.equal(partsOf("a TV AND a cat").length, 2);
  assert.equal(partsOf("a sign, ROCK AND ROLL").length, 1);
});

Deno.test("choices follow the seed, and each option gets its share", () => {
  for (const share of Object.values(shares("{a|b|c|d}"))) assert.ok(Math.abs(share - 0.25) < 0.05);
  assert.ok(Math.abs(shares("{3::a|b}").a - 0.75) < 0.05);
  assert.deepEqual(outcomes("{a|{b|c}x|} [d|e]"), ["[d|e]", "a [d|e]", "bx [d|e]", "cx [d|e]"]);
  assert.deepEqual(outcomes("{[a|b]|c\\|d}"), ["[a|b]", "c\\|d"]);
  assert.deepEqual([outcomes("{@a|b}"), outcomes("{@a|@b}")], [["a", "b"], ["@a", "@b"]]);
  assert.deepEqual(outcomes("{2$$a|b}"), ["a, b", "b, a"]);
  assert.deepEqual(outcomes("{1-2$$ and $$a|b}"), ["a", "a and b", "b", "b and a"]);
  assert.deepEqual(outcomes("{{a|b}} {c"), ["{a} {c", "{b} {c"]);

  const wildcards = { "land": ["sea", "{dry|hot} __sub/place__"], "sub/place": ["desert"] };
  assert.deepEqual(
    outcomes("__land__ __constructor__", wildcards),
    ["dry desert", "hot desert", "sea"].map((text) => `${text} __constructor__`),
  );
  assert.deepEqual(outcomes("{2$$__n__}", { n: ["a", "b"] }), ["a, b", "b, a"]);
  assert.throws(() => chosen("__a__", 1, { a: ["__a__ __a__"] }), /calls itself/);
  const pairs = Array.from(
    { length: 50 },
    (_, seed) => Object.values(promptsFor({ prompt: "{a|b}", negativePrompt: "{a|b}", seed })).join(""),
  );
  assert.deepEqual(new Set(pairs), new Set(["aa", "ab", "ba", "bb"]));
});

Deno.test("tags give their strengths by place or by name, and a CLIP skip", () => {
  const strengths = (options) => loraTags(`<lora:ink:${options}>`)[0].strengths;
  assert.deepEqual(["te=0.5", "unet=0.5", "0.8:unet=0.2", "UNET = 1:te=0", "1:lbw=1,0", "te=x:unet=1"].map(strengths), [
    [0.5, 0.5],
    [1, 0.5],
    [0.8, 0.2],
    [0, 1],
    [1, NaN],
    [NaN, 1],
  ]);
  assert.deepEqual(
    ["<clip:skip:2> sea", "sea", "# <clip:skip:2>"].map((prompt) => clipSkipOf({ prompt, clipSkip: 3 })),
    [2, 3, 3],
  );
});

Deno.test("an embedding is found with a folder or an extension", () => {
  const found = (prompt) => findWords(parsePrompt(words(prompt))[0][0].text, ["bad", "xl/bad"]);
  for (
    const prompt of [
      "bad.pt",
      "embedding:Bad.safetensors",
      "embedding:SD15\\neg\\bad",
      "embedding:neg/bad.pt",
      "embedding:neg/bad++",
    ]
  ) {
    assert.deepEqual(found(prompt), ["", "bad", ""], prompt);
  }
  for (const prompt of ["<bad>", "<embed:bad>"]) {
    assert.deepEqual(found(prompt).map((part) => part.trim()), ["", "bad", ""]);
  }
  assert.deepEqual(found("embedding:other/xl/bad"), ["", "xl/bad", ""]);
});

Deno.test("foreign syntax and odd weights are named", () => {
  const foreign = [
    "<hypernet:ink:1>",
    "<region:0:0:64:64:1:0.2:sea>",
    "<segment:face>",
    "withLora(ink,0.5)",
    "[sea:desert]",
    "[sea:desert:0,5]",
    "{{masterpiece}}",
    "${colour}",
    "1.2::fog::",
    "(sea|desert)",
    "||",
    ".blend(1,1)",
    "--ar 16:9",
    "ADDCOL",
    "__gone__",
    "(sea, 16:9)",
    "(clock at 12:00)",
    "(fog:13)",
    "(fog:-1)",
    "ROCK AND ROLL",
    "#beach",
    "sea:1.3",
    "[sea:1.2]",
  ];
  for (const text of foreign) {
    const found = notes(`a ${text} b`);
    assert.ok(found.length === 1 && found[0].includes(`"${text}"`), `${text}: ${found}`);
  }
  assert.match(notes("sea AND sky, 16:9").join(), /weight of 9/);
  assert.match(promptNotes({ prompt: "time [12:30]", negativePrompt: "" }, 20).join(), /after the last step/);
  assert.deepEqual(promptNotes({ prompt: "[a:b:1.5] [c::30]", negativePrompt: "", highres: true }, 20), []);
  assert.match(notes("[<lora:ink>:0.5]").join(), /at every step/);
  assert.match(notes("", "a AND b").join(), /only in the positive/);
  assert.match(notes("", "<lora:ink:1>").join(), /LoRAs in a negative prompt/);
  assert.deepEqual(
    notes("(score_9:1.2) (fog:2) [a::0.5] [a:(b:1.1):3] [a|b] <lora:ink:1> <clip:skip:2> sea++ AND sun:0.5"),
    [],
  );
});

Deno.test("any mix of syntax is read without a fault, and gives finite weights", () => {
  const marks = [..."ab 山()[]{}|:\\,#\n+-_$（）", "__a__", " AND ", "0.5", "$$", "::", "<lora:", ">", " BREAK "];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...marks), { maxLength: 40, size: "max" }), fc.nat(), (pieces, seed) => {
      const prompt = chosen(pieces.join(""), seed, { a: ["x", "{y|z}"] });
      assert.ok(notes(prompt, prompt).every((note) => note.length > 0));
      for (const { text, weight } of partsOf(words(prompt))) {
        const weights = parsePrompt(promptAt(text, seed % 7, { calls: 6 })).flat().map((run) => run.weight);
        assert.ok([weight, ...weights].every(Number.isFinite));
      }
    }),
    { seed: 1, numRuns: 1000 },
  );
});
