/** A user of the installed package, through `require`. It disposes of nothing, and must exit. */
require("./check.cjs")(require("migraphx-ts"), process.argv[2], ["ref", "cpu", "gpu"]);
