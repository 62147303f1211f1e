import migraphx = require("migraphx-ts");

// @ts-expect-error: names are not numbers
const names: number[] = migraphx.parseOnnx("model.onnx").getParameterNames();

export = names;
