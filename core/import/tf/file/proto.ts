/** The fields of TensorFlow's GraphDef that we read. */
import type { Type } from "protobufjs";
import { loadProtobuf } from "../../../platform/protobuf.ts";

/** As proto2, which tells a field that is absent from one that is zero. A map is a list of pairs. */
const SCHEMA = `
  syntax = "proto2";
  message GraphDef {
    repeated NodeDef node = 1;
    optional Library library = 2;
    optional VersionDef versions = 4;
  }
  message Library { repeated FunctionDef function = 1; }
  message FunctionDef {
    optional Signature signature = 1;
    repeated NodeDef node = 3;
    repeated ResultEntry results = 4;
  }
  message Signature {
    optional string name = 1;
    repeated Named inputs = 2;
    repeated Named outputs = 3;
  }
  message Named { optional string name = 1; }
  message ResultEntry {
    optional string key = 1;
    optional string value = 2;
  }
  message VersionDef { optional int32 producer = 1; }
  message NodeDef {
    optional string name = 1;
    optional string op = 2;
    repeated string input = 3;
    repeated AttrEntry attr = 5;
  }
  message AttrEntry {
    optional string key = 1;
    optional AttrValue value = 2;
  }
  message AttrValue {
    optional ListValue list = 1;
    optional bytes s = 2;
    optional int64 i = 3;
    optional float f = 4;
    optional bool b = 5;
    optional int32 type = 6;
    optional TensorShape shape = 7;
    optional Tensor tensor = 8;
    optional Named func = 10;
  }
  message ListValue {
    repeated int64 i = 3;
    repeated float f = 4;
    repeated int32 type = 6;
  }
  message TensorShape {
    repeated Dim dim = 2;
    optional bool unknownRank = 3;
  }
  message Dim { optional int64 size = 1; }
  message Tensor {
    optional int32 dtype = 1;
    optional TensorShape shape = 2;
    optional bytes content = 4;
    repeated float floats = 5;
    repeated double doubles = 6;
    repeated int32 ints = 7;
    repeated int64 int64s = 10;
    repeated bool bools = 11;
    repeated int32 halves = 13;
    repeated uint32 uint32s = 16;
    repeated uint64 uint64s = 17;
  }`;

/** A number, or protobufjs's `Long`. Both print exactly. */
export type Int64 = number | { toString(): string };

export interface GraphDef {
  readonly node: readonly NodeDef[];
  readonly library: { readonly function: readonly FunctionDef[] } | null;
  readonly versions: { readonly producer: number } | null;
}

interface Named {
  readonly name: string;
}

export interface FunctionDef {
  readonly signature: (Named & Readonly<Record<"inputs" | "outputs", readonly Named[]>>) | null;
  readonly node: readonly NodeDef[];
  /** For the name of each output, the value in the body that it returns. */
  readonly results: readonly { readonly key: string; readonly value: string }[];
}

export interface NodeDef {
  readonly name: string;
  readonly op: string;
  readonly input: readonly string[];
  readonly attr: readonly { readonly key: string; readonly value: AttrValue | null }[];
}

/** Only one field is its own. The others are inherited defaults. */
export interface AttrValue {
  readonly list: { readonly i: Int64[]; readonly f: number[]; readonly type: number[] } | null;
  readonly s: Uint8Array;
  readonly i: Int64;
  readonly f: number;
  readonly b: boolean;
  readonly type: number;
  readonly shape: TensorShape | null;
  readonly tensor: Tensor | null;
  readonly func: Named | null;
}

export interface TensorShape {
  readonly dim: readonly { readonly size: Int64 }[];
  readonly unknownRank: boolean;
}

export interface Tensor {
  readonly dtype: number;
  readonly shape: TensorShape | null;
  readonly content: Uint8Array;
  readonly floats: readonly number[];
  readonly doubles: readonly number[];
  readonly ints: readonly number[];
  readonly int64s: readonly Int64[];
  readonly bools: readonly boolean[];
  /** The bit patterns of half and bfloat16. */
  readonly halves: readonly number[];
  readonly uint32s: readonly number[];
  readonly uint64s: readonly Int64[];
}

let graphDef: Type | undefined;

export function graphDefType(): Type {
  graphDef ??= loadProtobuf().parse(SCHEMA).root.lookupType("GraphDef");
  return graphDef;
}

export function lensOf(shape: TensorShape | null): number[] {
  return shape?.dim.map(({ size }) => Number(size)) ?? [];
}
