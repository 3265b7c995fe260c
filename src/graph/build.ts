// A checked constructor for each primitive. They fold only what is trivial and exact; the rest is left to rewrites.
export * from "./build/elementwise.js";
export * from "./build/layout.js";
export * from "./build/leaves.js";
export * from "./build/linear.js";
export * from "./build/loops.js";
