// RFC 7766, on in-memory streams and a fake clock.
import { Duplex } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { CLOSE } from "../../../src/net/request.js";
import { ConnectionPool } from "../../../src/net/stream/connection-pool.js";
import { fakeClock } from "../../support/fake-clock.js";

const frames = (...texts) =>
  Buffer.concat(texts.flatMap((text) => [Buffer.of(text.length >> 8, text.length & 0xff), Buffer.from(text)]));

function setUp(handler = (request) => request, connections = 10) {
  const clock = fakeClock();
  const errors = [];
  const service = { handler, onError: (error) => errors.push(error.message) };
  const pool = new ConnectionPool(service, clock, { connections, idleMilliseconds: 1000 });
  function connect({ reading = true } = {}) {
    const written = [];
    let resume = () => {};
    const socket = new Duplex({
      read() {},
      write(chunk, _encoding, done) {
        written.push(chunk);
        if (reading) done();
        else resume = done;
      },
    });
    pool.serve(socket, { address: "127.0.0.1", port: 5000, transport: "tcp" });
    return {
      socket,
      received: () => Buffer.concat(written),
      async send(bytes) {
        socket.push(bytes);
        await turn();
      },
      startReading() {
        reading = true;
        resume();
      },
    };
  }
  return { clock, errors, pool, connect };
}

test.each([1, 2, 3, 7, 1000])("pipelined requests are answered when they arrive %i bytes at a time", async (size) => {
  const client = setUp().connect();
  const bytes = frames("one", "", "x".repeat(300), "four");
  for (let at = 0; at < bytes.length; at += size) await client.send(bytes.subarray(at, at + size));
  expect(client.received()).toEqual(bytes);
});

test("a slow reply holds up no other, and is still sent after the client has closed its side", async () => {
  let finish = () => {};
  const slow = new Promise((resolve) => {
    finish = () => resolve(Buffer.from("slow"));
  });
  const { connect, clock } = setUp((request) => (String(request) === "slow" ? slow : request));
  const client = connect();
  await client.send(frames("slow", "fast"));
  await client.send(null);
  clock.advance(5000);
  finish();
  await vi.waitFor(() => expect(client.socket.closed).toBe(true));
  expect(client.received()).toEqual(frames("fast", "slow"));
});

test("a client that does not read stops being read, and loses nothing", async () => {
  const reply = "r".repeat(1000);
  const handler = vi.fn(() => Buffer.from(reply));
  const client = setUp(handler).connect({ reading: false });
  await client.send(frames(...Array(500).fill("q")));
  await client.send(null);
  expect(handler.mock.calls.length).toBeLessThan(100);
  client.startReading();
  await vi.waitFor(() => expect(client.socket.closed).toBe(true));
  expect(client.received().equals(frames(...Array(500).fill(reply)))).toBe(true);
});

test("unfinished requests are limited", async () => {
  const handler = vi.fn(() => new Promise(() => {}));
  await setUp(handler)
    .connect()
    .send(frames(...Array(500).fill("q")));
  expect(handler).toHaveBeenCalledTimes(32);
});

test("a sequence is made only as fast as it is read, and ends with its connection", async () => {
  const sequence = { made: 0, ended: false };
  const { connect, clock } = setUp(function* () {
    try {
      for (; ; sequence.made++) yield Buffer.alloc(20_000);
    } finally {
      sequence.ended = true;
    }
  });
  const client = connect({ reading: false });
  await client.send(frames("transfer"));
  for (let turns = 0; turns < 50; turns++) await turn();
  expect(sequence.made).toBeLessThan(5);
  client.startReading();
  await vi.waitFor(() => expect(sequence.made).toBeGreaterThan(20));
  client.socket.cork();
  await vi.waitFor(() => expect(client.socket.writableNeedDrain).toBe(true));
  clock.advance(1000);
  await vi.waitFor(() => expect(sequence.ended).toBe(true));
});

test.each([
  ["CLOSE", () => CLOSE, []],
  ["a rejection", () => Promise.reject(new Error("broken")), ["broken"]],
  ["an exception", () => JSON.parse("{"), [expect.stringContaining("JSON")]],
])("%s ends the connection after the earlier replies, and before later ones", async (_what, fail, reported) => {
  const { connect, errors } = setUp((request) => (String(request) === "fail" ? fail() : request));
  const client = connect();
  await client.send(frames("first", "fail"));
  await client.send(frames("late"));
  await vi.waitFor(() => expect(client.socket.closed).toBe(true));
  expect([client.received(), errors]).toEqual([frames("first"), reported]);
});

test("only whole requests put off the idle timeout", async () => {
  const { connect, clock } = setUp();
  const [trickling, asking] = [connect(), connect()];
  clock.advance(999);
  await trickling.send(Buffer.of(0, 50, 1));
  await asking.send(frames("q"));
  clock.advance(1);
  expect([trickling.socket.destroyed, asking.socket.destroyed]).toEqual([true, false]);
  clock.advance(999);
  expect(asking.socket.destroyed).toBe(true);
});

test("at the cap, the connection that has been idle longest makes room", async () => {
  const { connect, pool, clock } = setUp(undefined, 2);
  const clients = [connect(), connect()];
  await clients[0].send(frames("q"));
  clients.push(connect());
  expect(clients.map(({ socket }) => socket.destroyed)).toEqual([false, true, false]);
  pool.close();
  expect([clients.every(({ socket }) => socket.destroyed), clock.pending]).toEqual([true, 0]);
});
