/** Building programs by hand, and making and comparing their data. */

export { createArgument, fillArgument, generateArgument } from "./arguments.ts";
export { addMacro, insertMacro, type Macro } from "./macros/index.ts";
export { type Range, rmsRange, verifyRange, verifyRmsRange } from "./verify.ts";
