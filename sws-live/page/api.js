// The REST API and the event stream.

/** @import { LiveEvent } from "./types.js" */

const ROOT = "/api/v1";
const RETRY_MS = 1500;
/** A status arrives twice a second, so this much silence is a connection that died unannounced. */
const SILENCE_MS = 5000;
const REQUEST_MS = 15_000;
/** For the request that asks why the event stream has stopped. */
const PROBE_MS = 3000;

// The token comes in the address's fragment, which a browser never sends or puts in a Referer.
function takeToken() {
  const offered = new URLSearchParams(location.hash.slice(1)).get("token");
  if (offered) {
    localStorage.setItem("token", offered);
    history.replaceState(null, "", location.pathname);
  }
  return localStorage.getItem("token");
}

let token = takeToken();
// The next run's address differs only in its fragment, so opening it in this tab loads nothing.
addEventListener("hashchange", () => (token = takeToken()));

/**
 * An address for what cannot send a header: links and the WebSocket.
 * @param {string} path
 * @returns {string}
 */
export function address(path) {
  return ROOT + path + (token ? `?token=${encodeURIComponent(token)}` : "");
}

/**
 * @param {"GET" | "POST" | "PUT"} method
 * @param {string} path
 * @param {object} [body]
 * @param {number} [timeoutMs]
 * @returns {Promise<any>} The answer; a refusal is thrown with the server's reason.
 */
export async function call(method, path, body = {}, timeoutMs = REQUEST_MS) {
  const response = await fetch(ROOT + path, {
    method,
    headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
    body: method === "GET" ? null : JSON.stringify(body),
    signal: AbortSignal.timeout(timeoutMs),
  }).catch(() => {
    throw new Error("sws is not answering. Is it still running?");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/**
 * Follows the event stream for ever, reconnecting when it breaks.
 * @param {{ opened: () => void, event: (event: LiveEvent) => void, lost: (why: string) => void }} on
 */
export function follow(on) {
  const scheme = location.protocol === "https:" ? "wss" : "ws";
  const socket = new WebSocket(`${scheme}://${location.host}${address("/events")}`);
  let watchdog = setTimeout(retry, SILENCE_MS);

  function retry() {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    // A failed WebSocket gives no reason; a plain request does.
    call("GET", "/status", {}, PROBE_MS).then(
      () => on.lost("Reconnecting…"),
      (error) => on.lost(error.message),
    );
    setTimeout(follow, RETRY_MS, on);
  }

  socket.onopen = on.opened;
  socket.onclose = retry;
  socket.onmessage = (message) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(retry, SILENCE_MS);
    on.event(JSON.parse(message.data));
  };
}
