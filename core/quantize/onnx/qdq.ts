/** Rewrites an ONNX model in QDQ form. */
import {
  type GraphProto,
  messages,
  type NodeProto,
  toNumber,
} from "../../import/onnx/file/proto.ts";
import type { Model } from "../../import/onnx/file/read.ts";
import { graphsOf, withGraph } from "../../import/onnx/file/write.ts";
import { fail } from "../../util/errors.ts";
import { sameList } from "../../util/lists.ts";
import type { CalibrationTable } from "../calibration/table.ts";
import { GraphEditor } from "./editor.ts";
import type { Settings } from "./options.ts";
import { PairMaker } from "./pairs.ts";
import { selectNodes } from "./select.ts";

/** From here on, an initializer need not be an input as well. */
const LEAST_IR_VERSION = 4;

interface Rewrite {
  /** The new nodes that must come first. */
  readonly pairs: readonly NodeProto[];
  readonly input: string[];
}

export interface Twin {
  readonly node: NodeProto;
  /** The node's result once it alone is quantized. */
  readonly output: string;
}

export class QDQModel {
  private readonly editor: GraphEditor;
  private readonly rewrites = new Map<NodeProto, Rewrite>();

  constructor(
    private readonly model: Model,
    table: CalibrationTable,
    settings: Settings,
  ) {
    checkOpset(model, settings);
    this.editor = new GraphEditor(model.graph);
    const selected = selectNodes(model.graph, table, settings);
    const maker = new PairMaker(this.editor, table, settings, selected);
    for (const node of selected) {
      const input = maker.inputsFor(node);
      if (sameList(input, node.input)) continue;
      this.rewrites.set(node, { input, pairs: this.editor.takeNodes() });
    }
    if (this.rewrites.size === 0) {
      fail(
        `The model has no float32 node to quantize among ${settings.opTypesToQuantize.join(", ")}`,
      );
    }
  }

  quantized(): Model {
    const rewritten = this.withNodes((node, input) => [changed(node, { input })]);
    const model = withGraph(rewritten, withoutUnusedConstants(rewritten.graph));
    model.irVersion = Math.max(toNumber(model.irVersion), LEAST_IR_VERSION);
    return model;
  }

  /** The float model, in which each chosen node has a quantized twin that reads the same inputs. */
  withTwins(): { model: Model; twins: Twin[] } {
    const twins: Twin[] = [];
    const model = this.withNodes((node, input) => {
      const output = node.output.map((name) => name && this.editor.unusedName(`${name}_twin`));
      twins.push({ node, output: output[0] });
      return [node, changed(node, { input, output })];
    });
    return { model, twins };
  }

  private withNodes(replace: (node: NodeProto, input: string[]) => NodeProto[]): Model {
    const { graph } = this.model;
    const node = graph.node.flatMap((it) => {
      const rewrite = this.rewrites.get(it);
      return rewrite ? [...rewrite.pairs, ...replace(it, rewrite.input)] : [it];
    });
    const initializer = [...graph.initializer, ...this.editor.addedTensors];
    return withGraph(this.model, { node, initializer });
  }
}

function changed(node: NodeProto, changes: Partial<NodeProto>): NodeProto {
  return messages.NodeProto.create({ ...node, ...changes }) as NodeProto;
}

function checkOpset({ opsetImport }: Model, { perChannel }: Settings): void {
  const standard = opsetImport.find(({ domain }) => !domain || domain === "ai.onnx");
  const opset = toNumber(standard?.version ?? 0);
  const [needed, what] = perChannel ? [13, "Per-channel QDQ"] : [10, "QDQ"];
  if (opset >= needed) return;
  fail(`${what} needs opset ${needed}, and the model has ${opset}: use onnx.version_converter`);
}

function withoutUnusedConstants(graph: GraphProto): Partial<GraphProto> {
  const used = new Set(
    graphsOf(graph).flatMap(({ node, output }) => [
      ...node.flatMap(({ input }) => input),
      ...output.map(({ name }) => name),
    ]),
  );
  const constants = new Set(graph.initializer.map(({ name }) => name));
  return {
    node: graph.node.filter(({ opType, output }) => opType !== "Constant" || used.has(output[0])),
    initializer: graph.initializer.filter(({ name }) => used.has(name)),
    input: graph.input.filter(({ name }) => !constants.has(name)),
    valueInfo: graph.valueInfo.filter(({ name }) => used.has(name ?? "")),
  };
}
