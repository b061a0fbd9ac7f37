// The socket to the meter. The page asks for each frame, so it never falls behind.

const RETRY_MS = 1000;
// The server answers within half a second, but a busy laptop or a weak Wi-Fi can take longer.
const SILENCE_MS = 5000;

/** `looking()` says what to ask for; `onFrame` may return a promise, which is waited for. */
export function connect({ looking, onFrame, onLost }) {
  const socket = new WebSocket(`ws://${location.host}/api/live`);
  let watchdog = setTimeout(lost, SILENCE_MS);

  function lost() {
    clearTimeout(watchdog);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    onLost();
    setTimeout(() => connect({ looking, onFrame, onLost }), RETRY_MS);
  }

  function ask() {
    if (socket.readyState !== WebSocket.OPEN) return;
    clearTimeout(watchdog);
    watchdog = setTimeout(lost, SILENCE_MS);
    socket.send(JSON.stringify(looking()));
  }

  socket.onopen = ask;
  socket.onclose = lost;
  socket.onmessage = async (event) => {
    clearTimeout(watchdog);
    try {
      await onFrame(JSON.parse(event.data));
    } finally {
      ask();
    }
  };
}
