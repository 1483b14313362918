// The connection to the graph, which holds all state.

let socket = null;

/** Whether this page is on the graph's computer. The server enforces what follows from it. */
export let isLocal = false;

export function send(action, details = {}) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ ...details, action }));
}

/** Calls show with each state, and with null while there is no connection. */
export function connect(show) {
  socket = new WebSocket(`ws://${location.host}/socket`);
  socket.onopen = async () => {
    isLocal = await fetch("local").then((answer) => answer.json(), () => false);
  };
  socket.onmessage = ({ data }) => {
    // The next state is sent only when asked for, so a slow page skips some and never lags.
    socket.send("shown");
    const state = JSON.parse(data);
    if (state) show(state);
  };
  socket.onclose = () => {
    show(null);
    setTimeout(() => connect(show), 1500);
  };
}
