// Prints the WebAssembly memory that a family's data and gradient take, to the byte. That needs the library's insides, so
// it runs with tsconfig.source.json, where "ergodica" is the source.
import { Workspace } from "../../../src/core/workspace.js";
import { loadTarget } from "../../../src/model/target.js";
import { FAMILIES } from "./families.js";

const [name, times] = process.argv.slice(2);
const workspace = new Workspace();
const before = workspace.mark().top;
loadTarget(workspace, FAMILIES[name](Number(times))).evaluator({ gradient: true, tempered: false });
console.log(String(workspace.mark().top - before));
