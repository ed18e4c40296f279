// Keys and buttons that move the robot. The server halts it unless this keeps calling.
(() => {
  const KEYS = {
    KeyW: "forward", ArrowUp: "forward", KeyS: "back", ArrowDown: "back",
    KeyA: "turn-left", ArrowLeft: "turn-left", KeyD: "turn-right", ArrowRight: "turn-right",
    KeyQ: "left", KeyE: "right",
  };
  const held = new Map();  // key or pointer -> direction
  let focused = document.hasFocus();

  // A queued message would reach the robot late, after a reconnection.
  const send = (name, ...args) => window.socket?.connected && emitEvent(name, ...args);

  function steer() {
    const directions = new Set(held.values());
    const axis = (plus, minus) => directions.has(plus) - directions.has(minus);
    showHeld();
    send("drive", [axis("forward", "back"), axis("left", "right"), axis("turn-left", "turn-right")]);
  }

  function showHeld() {
    const directions = new Set(held.values());
    for (const button of document.querySelectorAll("[data-drive]")) {
      button.classList.toggle("held", directions.has(button.dataset.drive));
    }
  }

  function letGo(event) {
    held.clear();
    showHeld();
    send(event);
  }

  // In the capture phase, so that Space stops the robot whatever has the focus.
  addEventListener("keydown", (event) => {
    if (event.code === "Space") {
      event.preventDefault();
      event.stopPropagation();
      return letGo("stop");
    }
    // With Cmd held, macOS never reports that a key came up.
    if (event.metaKey || event.ctrlKey || event.altKey) return held.size && letGo("release");
    const inControl = event.target.closest?.("input, .q-slider, .q-select, .q-menu");
    if (!(event.code in KEYS) || !document.querySelector("[data-drive]")) return;
    if (inControl && (event.code.startsWith("Arrow") || inControl.matches("input"))) return;
    event.preventDefault();
    if (!event.repeat) {
      held.set(event.code, KEYS[event.code]);
      steer();
    }
  }, true);
  addEventListener("keyup", (event) => {
    if (event.code === "Space") {
      event.preventDefault();
      event.stopPropagation();
    }
    if (held.delete(event.code)) steer();
  }, true);

  addEventListener("pointerdown", (event) => {
    focused = true;
    if (event.target.closest?.("#stop")) return letGo("stop");
    const button = event.target.closest?.("[data-drive]");
    if (button && event.button === 0) {
      held.set(event.pointerId, button.dataset.drive);
      steer();
    }
  }, true);
  for (const name of ["pointerup", "pointercancel"]) {
    addEventListener(name, (event) => held.delete(event.pointerId) && steer(), true);
  }

  const leave = () => { focused = false; letGo("release"); };
  addEventListener("blur", leave);
  addEventListener("pagehide", leave);
  addEventListener("contextmenu", () => held.size && letGo("release"));
  document.addEventListener("visibilitychange", () => document.hidden && leave());
  addEventListener("focus", () => { focused = true; });
  addEventListener("keydown", () => { focused = true; }, true);
  setInterval(() => focused && send("heartbeat"), 100);
})();
