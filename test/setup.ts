import fc from "fast-check";

// One seed for every property test, so a run can be repeated. Set FC_SEED to explore others.
fc.configureGlobal({ seed: Number(process.env.FC_SEED ?? 1) });
