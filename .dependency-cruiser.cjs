// A layer imports only from those listed before it.
const layers = ["core", "graph", "model", "kernels", "diagnostics", "run", "sgmcmc", "geometry", "smc"];

module.exports = {
  forbidden: [
    ...layers.map((layer, index) => ({
      name: `layer-${layer}`,
      severity: "error",
      from: { path: `^src/${layer}/` },
      to: { path: "^(src|proofs|bench|test)/", pathNot: `^src/(${layers.slice(0, index + 1).join("|")})/` },
    })),
    {
      name: "main-entry-dependencies",
      severity: "error",
      from: { path: "^src/" },
      to: { pathNot: "^src/|^node_modules/(ts-pattern|@assemblyscript/loader)/" },
    },
    {
      name: "oracle-dependencies",
      severity: "error",
      from: { path: "^proofs/", pathNot: "^proofs/suite/" },
      to: { pathNot: "^src/|^proofs/(?!suite/)|^node_modules/(ts-pattern|fast-check)/" },
    },
  ],
  options: {
    doNotFollow: { path: "node_modules|^dist/" },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ["exports"], conditionNames: ["import", "default"] },
  },
};
