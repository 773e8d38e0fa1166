// The room from above.

/** Every body as the followed user's channel saw it: {x, y, heading, user}, after personal space. */
function bodiesSeen(view) {
  const { size_m: size, phone_distance_m: distance, personal_space_m: space } = facts.body;
  const bodies = [];
  for (let user = 0; user < facts.users; user++) {
    const [[x, y], [heading]] = [row("position", { ...view, user }), row("heading", { ...view, user })];
    const behind = distance + size[1] / 2;
    bodies.push({ x: x - behind * Math.cos(heading * RADIAN), y: y - behind * Math.sin(heading * RADIAN), heading, user });
  }
  for (let i = view.block * facts.blockers; i < (view.block + 1) * facts.blockers; i++) {
    bodies.push({ x: arrays.blocker_position[2 * i], y: arrays.blocker_position[2 * i + 1], heading: arrays.blocker_heading[i] });
  }
  const [phoneX, phoneY] = row("position", view);
  for (const body of bodies) {
    const gap = Math.hypot(body.x - phoneX, body.y - phoneY);
    if (body.user !== view.user && gap < space) {
      const away = gap ? Math.atan2(body.y - phoneY, body.x - phoneX) : bodies[view.user].heading * RADIAN;
      Object.assign(body, { x: phoneX + space * Math.cos(away), y: phoneY + space * Math.sin(away) });
    }
  }
  return bodies.filter((body) => !Number.isNaN(body.heading));
}

/** The best that any element makes of an access point: "clear", "blocked" or "unseen"; or "off". */
function apSight(view, sight, ap) {
  if (!arrays.on[view.block * facts.aps.length + ap]) return "off";
  const states = facts.elements.map((_, element) => facts.sights[sight(element, ap)]);
  if (states.includes("CLEAR")) return "clear";
  return states.some((state) => state !== "OUT_OF_VIEW") ? "blocked" : "unseen";
}

function drawRoom(view) {
  const { pen, width, height, em } = surface("room");
  const [roomX, roomY] = facts.room;
  const scale = Math.max(Math.min((width - 3 * em) / roomX, (height - 2.4 * em) / roomY), 0.01);
  const [left, bottom] = [(width - scale * roomX + 2 * em) / 2, (height + scale * roomY - 1.2 * em) / 2];
  const at = (x, y) => [left + scale * x, bottom - scale * y];
  const placed = (x, y, degrees, points) => points.map(([a, b]) => rotate([a, b, 0], [degrees, 0, 0])).map(([a, b]) => at(x + a, y + b));
  const corners = (a, b) => [[a / 2, b / 2], [-a / 2, b / 2], [-a / 2, -b / 2], [a / 2, -b / 2]];

  shape(pen, facts.outline.map(([x, y]) => at(x, y)), { fill: colour.floor, stroke: colour.ink, width: 2 });
  const step = tickStep(Math.max(roomX, roomY), 6);
  for (let x = 0; x <= roomX; x += step) label(pen, `${+x.toFixed(2)}${x ? "" : " m"}`, [at(x, 0)[0], bottom + 0.8 * em]);
  for (let y = step; y <= roomY; y += step) label(pen, +y.toFixed(2), [left - 0.4 * em, at(0, y)[1]], colour.quiet, "right");
  for (const { centre_m: [x, y], size_m: [a, b], rotation_deg: turn } of facts.obstacles) {
    shape(pen, placed(x, y, turn, corners(a, b)), { fill: colour.obstacle, stroke: colour.quiet });
  }

  const [across, deep] = facts.body.size_m;
  for (const { x, y, heading, user } of bodiesSeen(view)) {
    const tone = user === view.user ? colour.own : colour.other;
    const blocks = user !== view.user || facts.body.self_blockage;
    shape(pen, placed(x, y, heading, corners(deep, across)), blocks ? { fill: tone } : { stroke: tone, dash: [3, 3], closed: true });
    shape(pen, placed(x, y, heading, [[deep / 2, -0.06], [deep / 2 + 0.08, 0], [deep / 2, 0.06]]), { fill: tone });
    if (user !== undefined && facts.users > 1) label(pen, user, placed(x, y, heading, [[-deep / 2 - (0.6 * em) / scale, 0]])[0], tone);
  }

  const present = isPresent(view);
  const [phoneX, phoneY] = row("position", view);
  const sight = matrix("sight", view);
  const chosen = row("downlink/selected", view);
  const radius = Math.min(0.75 * em, Math.max(0.2 * scale, 3));
  const states = facts.aps.map((_, ap) => apSight(view, sight, ap));
  facts.aps.forEach(([x, y], ap) => {
    if (states[ap] === "unseen" || states[ap] === "off") return;
    const look = states[ap] === "clear" ? { stroke: colour.clear } : { stroke: colour.bad, dash: [7, 5] };
    // Far lamps hardly matter, and in a large room their paths would hide everything else.
    pen.globalAlpha = Math.hypot(x - phoneX, y - phoneY) > 2 * facts.room[2] && !chosen[ap] ? 0.15 : 1;
    shape(pen, [at(phoneX, phoneY), at(x, y)], { ...look, width: view.link === "downlink" && chosen[ap] ? 0.26 * em : 0.08 * em });
  });
  pen.globalAlpha = 1;
  facts.aps.forEach(([x, y], ap) => {
    const seen = { clear: colour.clear, blocked: colour.bad, unseen: colour.other, off: colour.ink }[states[ap]];
    const look = { fill: chosen[ap] ? colour.chosen : colour.paper, stroke: chosen[ap] ? colour.ink : seen };
    if (states[ap] === "off") Object.assign(look, { fill: colour.ink, stroke: chosen[ap] ? colour.chosen : colour.ink });
    disc(pen, at(x, y), radius, { ...look, width: states[ap] === "unseen" && !chosen[ap] ? 0.7 : 2 });
    if (radius > 0.5 * em) label(pen, ap, at(x, y), { unseen: colour.quiet, off: colour.paper }[states[ap]] ?? colour.ink);
  });

  if (!present) return;
  const angles = row("orientation", view);
  const fromPhone = (vector) => at(phoneX + rotate(vector, angles)[0], phoneY + rotate(vector, angles)[1]);
  disc(pen, at(phoneX, phoneY), Math.max(0.12 * scale, 0.3 * em), { fill: colour.paper, stroke: colour.own, width: 2 });
  shape(pen, corners(0.07, 0.14).map(([x, y]) => fromPhone([x, y, 0])), { fill: colour.ink });
}
