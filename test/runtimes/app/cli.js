// Runs the named checks in order in Node or Deno, and prints their results. It must then exit by itself.
import * as checks from "./checks.js";

const byName = new Map(Object.entries(checks));
const results = [];
for (const [name, argument] of JSON.parse(process.argv[2])) results.push(await byName.get(name)(argument));
console.log(JSON.stringify(results));
