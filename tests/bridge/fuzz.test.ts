/** Damages one frame of a valid session with the bridge. FUZZ_CASES asks for a longer round. */
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { MigraphxError } from "../../core/index.ts";
import { folderWith } from "../onnx/models.ts";
import { seededRandom } from "../support/graphs.ts";
import { accidentIn, assertCleanRefusals } from "../support/refusals.ts";
import { Client } from "./client.ts";
import { DAMAGES } from "./damage.ts";
import { SESSIONS, writeFiles } from "./sessions.ts";

const CASES = Number(process.env.FUZZ_CASES ?? 1000);

const test = suite("bridge");

// A damaged call may write a file under any name, or become a `follow`.
test.before((context) => {
  Object.assign(context, { folder: process.cwd(), variables: { ...process.env } });
  process.chdir(folderWith({}));
  context.client = new Client(process.cwd());
});

test.after(({ folder, variables }) => {
  process.chdir(folder);
  Object.assign(process.env, variables);
});

function randomFor(seed) {
  const random = seededRandom(seed);
  const below = (count) => Math.floor(random() * count);
  return { below, pick: (items) => items[below(items.length)] };
}

function messageIn(frame) {
  try {
    return Array.from(JSON.parse(frame.toString("utf8", 8, 8 + frame.readUInt32LE(0))));
  } catch {
    return [];
  }
}

/** Gives the number of calls that the session makes. */
async function runUndamaged(client, session) {
  let calls = 0;
  writeFiles();
  await session((method, ...args) => {
    calls++;
    return client.send(client.request(method, args));
  });
  return calls;
}

/**
 * A refused frame is sent again undamaged, and the session must then give its right results. After
 * one that was served, or that released an object, there is no right result, and any call may be
 * refused. The first error is thrown, or in its place any that is an accident.
 */
async function runDamaged(client, session, damagedCall, random) {
  const errors = [];
  let [calls, derailed] = [0, false];

  async function call(method, ...args) {
    const request = client.request(method, args);
    if (calls++ === damagedCall) {
      const frame = random.pick(DAMAGES)(request, random, client.held);
      const [id, name, , released] = messageIn(frame);
      const [reply, ...others] = await client.deliver(frame);
      // The number 0 asks for no reply.
      if (others.length > 0 || (!reply && id !== 0)) {
        errors.push(new Error(`no one reply to ${frame}`));
      }
      derailed = reply?.kind !== "error" || released?.length > 0;
      if (reply?.kind === "error") {
        errors.push(reply.id === 0 ? new MigraphxError(reply.value) : reply.value);
      } else if (reply && name === method) return reply.value;
    }
    return client.send(request).catch((error) => {
      errors.push(error);
      throw error;
    });
  }

  writeFiles();
  await session(call).catch((error) => {
    if (!derailed) errors.push(new Error(`${session.name} cannot go on: ${error.message}`));
  });
  assert.is(await client.releaseAll(), 0, "objects are still held");
  if (errors.length > 0) throw errors.find(accidentIn) ?? errors[0];
}

test("a damaged frame is served, or is refused on purpose and does no harm", async ({ client }) => {
  const lengths = [];
  for (const session of SESSIONS) lengths.push(await runUndamaged(client, session));
  await assertCleanRefusals(CASES, (seed) => {
    const [which, random] = [seed % SESSIONS.length, randomFor(seed)];
    return runDamaged(client, SESSIONS[which], random.below(lengths[which]), random);
  });
});

test.run();
