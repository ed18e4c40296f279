// The camera picture, the map and the error plot. Each asks for more only when it is done.
(() => {
  const ESTIMATE = "#1f5fd6", ODOMETRY = "#e8862e", TRUTH = "#20262c", MAPPED = "#c2255c";
  const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
  const byId = (id) => document.getElementById(id);
  let toWorld = null;

  async function repeat(id, step) {
    for (;;) {
      try {
        await (byId(id) && !document.hidden ? step(byId(id)) : sleep(200));
      } catch {
        await sleep(1000);  // the server is away; the page says so by itself
      }
    }
  }

  function surface(canvas) {
    const width = canvas.clientWidth, height = canvas.clientHeight;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    pen.lineJoin = pen.lineCap = "round";
    return { pen, width, height };
  }

  function line(pen, points, colour, width, dash = []) {
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.setLineDash(dash);
    pen.stroke();
    pen.setLineDash([]);
  }

  function ellipse(pen, x, y, a, b, angle, colour) {
    pen.beginPath();
    pen.ellipse(x, y, a, b, angle, 0, 2 * Math.PI);
    pen.fillStyle = colour;
    pen.fill();
  }

  function drawGround(pen, map, px) {
    const [x0, y0, x1, y1] = map.bounds, field = map.field;
    pen.fillStyle = field ? "#a9cfa8" : "#e4e8eb";
    pen.fillRect(x0, y0, x1 - x0, y1 - y0);
    if (map.seen) {
      pen.save();
      pen.beginPath();
      pen.rect(x0, y0, x1 - x0, y1 - y0);
      pen.clip();
      pen.translate(map.origin[0], map.origin[1]);
      pen.rotate(map.origin[2]);
      pen.beginPath();
      for (const [x, y, w, h] of map.seen) pen.rect(x, y, w, h + px);  // no seams
      pen.fillStyle = "#c9e7c4";
      pen.fill();
      pen.beginPath();
      for (const [x, y, w, h] of map.occupied) pen.rect(x, y, w, h + px);
      pen.fillStyle = "#9aa3ab";
      pen.fill();
      pen.restore();
    }
    if (!field) {
      for (let x = Math.ceil(x0); x < x1; x++) line(pen, [[x, y0], [x, y1]], "#cfd5da", px);
      for (let y = Math.ceil(y0); y < y1; y++) line(pen, [[x0, y], [x1, y]], "#cfd5da", px);
      return;
    }
    for (const points of field.lines) line(pen, points, "white", Math.max(field.line_width, px));
    for (const [x, y] of field.marks) ellipse(pen, x, y, 0.06, 0.06, 0, "white");
    for (const [x, y] of field.posts) ellipse(pen, x, y, 0.07, 0.07, 0, field.goal_colour);
  }

  function drawRobot(pen, [x, y, theta], colour, px) {
    pen.save();
    pen.translate(x, y);
    pen.rotate(theta);
    line(pen, [[12, 0], [-7, 7], [-3, 0], [-7, -7], [12, 0]].map((p) => p.map((v) => v * px)),
      "white", 3 * px);
    pen.fillStyle = colour;
    pen.fill();
    pen.restore();
  }

  function drawMap(canvas, map) {
    const { pen, width, height } = surface(canvas);
    const [x0, y0, x1, y1] = map.bounds;
    const scale = Math.min(width / (x1 - x0), height / (y1 - y0)), px = 1 / scale;
    const left = width / 2 - scale * (x0 + x1) / 2, top = height / 2 + scale * (y0 + y1) / 2;
    toWorld = (u, v) => [(u - left) / scale, (top - v) / scale];
    canvas.dataset.view = JSON.stringify([left, top, scale]);
    pen.save();
    pen.transform(scale, 0, 0, -scale, left, top);
    drawGround(pen, map, px);
    for (const points of map.walls) line(pen, points, "#8a6d3b", 2 * px);
    for (const [x, y] of map.true_landmarks) {
      for (const s of [-4 * px, 4 * px]) line(pen, [[x - 4 * px, y - s], [x + 4 * px, y + s]], TRUTH, px);
    }
    line(pen, map.odometry, ODOMETRY, 1.5 * px, [5 * px, 4 * px]);
    line(pen, map.truth, TRUTH, 2.2 * px);
    line(pen, map.estimate, ESTIMATE, 1.8 * px);
    for (const [x, y] of map.particles) ellipse(pen, x, y, 1.5 * px, 1.5 * px, 0, ESTIMATE + "66");
    for (const mark of map.landmarks) {
      ellipse(pen, ...mark.at, ...mark.ellipse, MAPPED + "33");
      ellipse(pen, ...mark.at, 3 * px, 3 * px, 0, MAPPED);
    }
    if (map.goal) {
      line(pen, [map.pose, map.goal], ESTIMATE + "88", px, [2 * px, 4 * px]);
      ellipse(pen, ...map.goal, 5 * px, 5 * px, 0, ESTIMATE + "88");
    }
    ellipse(pen, map.pose[0], map.pose[1], ...map.ellipse, ESTIMATE + "30");
    if (map.truth.length) drawRobot(pen, map.truth.at(-1), TRUTH, px);
    drawRobot(pen, map.pose, ESTIMATE, px);
    pen.restore();
    pen.fillStyle = "#8f1743";  // darker than the dots, to be read on green
    for (const { name, at } of map.landmarks) {
      pen.fillText(name, left + scale * at[0] + 7, top - scale * at[1] - 6);
    }
  }

  function drawErrors(canvas, { times, estimate, odometry, bound }) {
    const { pen, width, height } = surface(canvas);
    const end = Math.max(times.at(-1), 10);
    const most = Math.max(0.1, ...estimate, ...odometry, ...(estimate.length ? [] : bound));
    const top = [1, 2, 4, 10].map((k) => k * 10 ** Math.floor(Math.log10(most))).find((t) => t >= most);
    const x = (t) => 46 + (width - 54) * t / end;
    const y = (e) => height - 20 - (height - 28) * Math.min(e, top) / top;
    const series = (values) => values.map((value, i) => [x(times[i]), y(value)]);
    pen.fillStyle = "#5c6770";
    pen.textAlign = "right";
    for (const level of [0, top / 2, top]) {
      line(pen, [[x(0), y(level)], [x(end), y(level)]], "#e6e9ec", 1);
      pen.fillText(top < 1 ? `${Math.round(100 * level)} cm` : `${level} m`, 41, y(level) + 4);
    }
    for (const t of [end / 2, end]) pen.fillText(`${t.toFixed(0)} s`, x(t), height - 4);
    line(pen, [[x(times[0]), y(0)], ...series(bound), [x(times.at(-1)), y(0)]], "transparent", 1);
    pen.fillStyle = ESTIMATE + "1f";
    pen.fill();
    line(pen, series(odometry), ODOMETRY, 1.5);
    line(pen, series(estimate), ESTIMATE, 1.8);
  }

  repeat("map", async (canvas) => {
    const response = await fetch("/map.json");
    if (response.status === 200) {
      const map = await response.json();
      drawMap(canvas, map);
      drawErrors(byId("errors"), map.errors);
    }
    await sleep(150);
  });

  repeat("camera", async (canvas) => {
    const response = await fetch(`/camera.jpg?after=${canvas.dataset.picture ?? -1}`);
    if (response.status !== 200) return sleep(100);
    const picture = await createImageBitmap(await response.blob());
    if (canvas.width !== picture.width) [canvas.width, canvas.height] = [picture.width, picture.height];
    canvas.getContext("2d").drawImage(picture, 0, 0);
    picture.close();
    canvas.dataset.picture = response.headers.get("x-picture");
    canvas.dataset.shown = +(canvas.dataset.shown ?? 0) + 1;
  });

  addEventListener("click", (event) => {
    if (event.target.id === "map" && toWorld) emitEvent("place", toWorld(event.offsetX, event.offsetY));
  });
})();
