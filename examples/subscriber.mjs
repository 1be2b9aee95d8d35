// Prints each record of a session until the scenario ends. No dependencies.
//
//   node subscriber.mjs [URL] [PRODUCTS]      Node 22; with Node 20, add --experimental-websocket
//
// A browser can import subscribe() as it is, if the server was started with --allow-origin.

/** Calls onRecord(header, payload) with each whole record. Resolves when the scenario has ended. */
export function subscribe(server, products, onRecord) {
  const url = new URL("v1/sessions/default/stream", server.replace(/^http/, "ws").replace(/\/?$/, "/"));
  url.search = new URLSearchParams({ products, delivery: "all" });
  const socket = new WebSocket(url);
  socket.binaryType = "arraybuffer";
  let header, payload, filled;

  return new Promise((resolve, reject) => {
    socket.onerror = () => reject(new Error(`cannot subscribe to ${url}`));
    socket.onclose = ({ code }) => reject(new Error(`the server closed the stream with code ${code}`));
    socket.onmessage = ({ data }) => {
      if (typeof data === "string") {
        const message = JSON.parse(data);
        if (message.type === "error") console.error(message.detail);
        if (message.type === "state" && message.status === "ended") {
          resolve();
          socket.close();
        }
        if (message.type !== "record") return;
        [header, payload, filled] = [message, new Uint8Array(message.bytes), 0];
      } else {
        payload.set(new Uint8Array(data), filled);
        filled += data.byteLength;
      }
      if (filled === header.bytes) onRecord(header, payload);
    };
  });
}

async function describe(header, payload) {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", payload));
  const hex = Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return `${header.product} step ${header.step} at ${header.time} s: ${header.bytes} bytes, SHA-256 ${hex}`;
}

if (globalThis.process?.argv[1]?.endsWith("subscriber.mjs")) {
  const [server = "http://127.0.0.1:8750", products = "*"] = process.argv.slice(2);
  let printed = Promise.resolve();
  try {
    if (!globalThis.WebSocket) throw new Error("this Node needs the flag --experimental-websocket");
    await subscribe(server, products, (header, payload) => {
      printed = printed.then(async () => console.log(await describe(header, payload)));
    });
  } catch (error) {
    console.error(`error: ${error.message}`);
    process.exitCode = 1;
  }
}
