import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it, vi } from "vitest";
import { examplesOf, moduleOf, PAGES, ROOT } from "./examples.js";

it.each(PAGES.filter((page) => examplesOf(page).length > 0))("the examples of %s run", async (page) => {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  try {
    await expect(import(moduleOf(page, "docs"))).resolves.toBeDefined();
  } finally {
    log.mockRestore();
  }
});

it.each(PAGES)("the links of %s lead somewhere", (page) => {
  const links = [...readFileSync(join(ROOT, page), "utf8").matchAll(/\]\((?!https?:|#)([^)#\s]+)/g)];
  expect(links.map(([, path]) => path).filter((path) => !existsSync(join(ROOT, dirname(page), path)))).toEqual([]);
});
