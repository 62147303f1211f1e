import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { operatorPage, PAGE } from "../../scripts/operator-docs.ts";

test("docs/operators.md is current", () => {
  const page = readFileSync(PAGE, "utf8").replaceAll("\r\n", "\n");
  assert.fixture(page, operatorPage(), "run `npx tsx scripts/operator-docs.ts`");
});

test.run();
