import {
  addMacro,
  generateArgument,
  type Instruction,
  Literal,
  makeOp,
  Program,
  Shape,
} from "migraphx-ts";

/** A small image classifier with generated weights. */
export function smallNetwork(): Program {
  const program = new Program();
  const main = program.getMainModule();
  const weights = (...lens: number[]): Instruction =>
    main.addLiteral(Literal.of(generateArgument(new Shape("float_type", lens))));
  const apply = (name: string, attrs: Record<string, unknown>, x: Instruction): Instruction =>
    main.addInstruction(makeOp(name, attrs), [x]);

  const image = main.addParameter("image", new Shape("float_type", [1, 3, 32, 32]));
  const [features] = addMacro(main, { name: "convolution" }, [image, weights(16, 3, 3, 3)]);
  const pooled = apply("reduce_mean", { axes: [2, 3] }, apply("relu", {}, features));
  const [scores] = addMacro(main, { name: "gemm" }, [apply("flatten", {}, pooled), weights(16, 4)]);
  main.addReturn([apply("softmax", { axis: 1 }, scores)]);
  return program;
}
