// A whole adapter, with nothing but Node.js: it cuts a C37.118 stream into frames, and reads and writes commands.
//
// Needs: Node.js, and no package.
//
//     gridproof run "exec:node examples/node_adapter.js"

function crc(bytes) {
  let sum = 0xffff;
  for (const byte of bytes) {
    sum ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) sum = ((sum << 1) ^ (sum & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return sum;
}

const isIntact = (frame) =>
  frame.length >= 16 && frame[0] === 0xaa && frame.readUInt16BE(2) === frame.length && crc(frame) === 0;

function split({ chunks }) {
  const frames = [];
  let held = Buffer.alloc(0);
  const cut = (ended) => {
    while (held.length >= 16) {
      const size = held[0] === 0xaa ? held.readUInt16BE(2) : 0;
      if (size > held.length && !ended) return;
      const frame = held.subarray(0, size);
      const intact = isIntact(frame);
      if (intact) frames.push(frame.toString("hex"));
      held = held.subarray(intact ? size : 1);
    }
  };
  for (const chunk of chunks) {
    held = Buffer.concat([held, Buffer.from(chunk, "hex")]);
    cut(false);
  }
  cut(true);
  return { ok: { frames } };
}

function decode({ hex }) {
  const bytes = Buffer.from(hex, "hex");
  if (((bytes[1] >> 4) & 7) !== 4) return { unsupported: "only commands are read" };
  if (!isIntact(bytes) || bytes.length < 18) return { reject: "not one intact command" };
  const frame = {
    type: "command",
    version: bytes[1] & 15,
    idcode: bytes.readUInt16BE(4),
    soc: bytes.readUInt32BE(6),
    time_quality: bytes[10],
    fraction: bytes.readUIntBE(11, 3),
    cmd: bytes.readUInt16BE(14),
    extframe: bytes.subarray(16, -2).toString("hex"),
  };
  return { ok: { frame } };
}

function encode({ frame }) {
  if (frame.type !== "command") return { unsupported: "only commands are written" };
  const bytes = Buffer.alloc(18 + frame.extframe.length / 2);
  bytes.writeUInt16BE(0xaa40 | frame.version, 0);
  bytes.writeUInt16BE(bytes.length, 2);
  bytes.writeUInt16BE(frame.idcode, 4);
  bytes.writeUInt32BE(frame.soc, 6);
  bytes[10] = frame.time_quality;
  bytes.writeUIntBE(frame.fraction, 11, 3);
  bytes.writeUInt16BE(frame.cmd, 14);
  bytes.write(frame.extframe, 16, "hex");
  bytes.writeUInt16BE(crc(bytes.subarray(0, -2)), bytes.length - 2);
  return { ok: { hex: bytes.toString("hex") } };
}

const ops = { "c37118.split": split, "c37118.decode": decode, "c37118.encode": encode };
const hello = { ok: { name: "example in JavaScript", version: "1", ops: Object.keys(ops) } };

require("node:readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const request = JSON.parse(line);
    const reply = request.op === "hello" ? hello : ops[request.op](request);
    console.log(JSON.stringify({ id: request.id, ...reply }));
  });
