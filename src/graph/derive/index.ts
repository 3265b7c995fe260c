export { type Pushforward, pushforward } from "./forward.js";
export { mapLeading } from "./map.js";
export { gradientGraph, type Pullback, pullback } from "./reverse.js";
