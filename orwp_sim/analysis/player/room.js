// The room from above.

/** Every body as the followed user's channel saw it: {x, y, heading, activity, user or blocker}, after personal space. */
function bodiesSeen(view) {
  const { size_m: size, personal_space_m: space } = facts.body;
  const bodies = [];
  for (let user = 0; user < facts.users; user++) {
    const [[x, y], [heading]] = [row("position", { ...view, user }), row("heading", { ...view, user })];
    const behind = deviceOf(user).distance + size[1] / 2;
    bodies.push({ x: x - behind * Math.cos(heading * RADIAN), y: y - behind * Math.sin(heading * RADIAN), heading, user, activity: row("activity", { ...view, user })[0] });
  }
  for (let i = view.block * facts.blockers; i < (view.block + 1) * facts.blockers; i++) {
    bodies.push({ x: arrays.blocker_position[2 * i], y: arrays.blocker_position[2 * i + 1], heading: arrays.blocker_heading[i], blocker: i - view.block * facts.blockers, activity: arrays.blocker_activity[i] });
  }
  const [phoneX, phoneY] = row("position", view);
  for (const body of view.scope === "network" ? [] : bodies) {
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
  const states = deviceOf(view.user).elements.map((_, element) => sight(element, ap));
  return ["off", "clear", "blocked", "unseen"].find((state) => states.includes(state));
}

const MOST_PATHS = 8;
/** How far the room is zoomed, and the point at the middle of the canvas, in metres. */
const camera = { zoom: 1, x: facts.room[0] / 2, y: facts.room[1] / 2 };

/** The canvas, and how metres fall on it. */
function roomPlan(width, height, em) {
  const scale = camera.zoom * Math.max(Math.min((width - 3 * em) / facts.room[0], (height - 4 * em) / facts.room[1]), 0.01);
  const [middleX, middleY] = [width / 2 + 0.8 * em, height / 2];
  const at = (x, y) => [middleX + scale * (x - camera.x), middleY - scale * (y - camera.y)];
  const metres = (left, top) => [camera.x + (left - middleX) / scale, camera.y - (top - middleY) / scale];
  const placed = (x, y, degrees, points) => points.map(([a, b]) => rotate([a, b, 0], [degrees, 0, 0])).map(([a, b]) => at(x + a, y + b));
  return { scale, at, metres, placed };
}

const corners = (a, b) => [[a / 2, b / 2], [-a / 2, b / 2], [-a / 2, -b / 2], [a / 2, -b / 2]];

function drawFloor({ pen, at, placed }) {
  shape(pen, facts.outline.map(([x, y]) => at(x, y)), { fill: colour.floor, stroke: colour.ink, width: 2 });
  for (const { centre_m: [x, y], size_m: [a, b], rotation_deg: turn } of facts.obstacles) {
    shape(pen, placed(x, y, turn, corners(a, b)), { fill: colour.obstacle, stroke: colour.quiet });
  }
}

/** The scales stay at the canvas's edge when the walls are beyond it. */
function drawScales({ pen, at, height, em }) {
  const step = tickStep(Math.max(facts.room[0], facts.room[1]) / camera.zoom, 6);
  const [left, bottom] = [Math.max(at(0, 0)[0], 2 * em), Math.min(at(0, 0)[1], height - 1.4 * em)];
  for (let x = 0; x <= facts.room[0]; x += step) label(pen, `${+x.toFixed(2)}${x ? "" : " m"}`, [at(x, 0)[0], bottom + 0.8 * em]);
  for (let y = step; y <= facts.room[1]; y += step) label(pen, +y.toFixed(2), [left - 0.4 * em, at(0, y)[1]], colour.quiet, "right");
}

function toneOf(view, user) {
  if (view.scope !== "network" || user === undefined) return user === view.user ? colour.own : colour.other;
  return linkValue(trouble(), { ...view, user }) ? colour.bad : colour.own;
}

function drawBodies({ pen, placed }, view) {
  const [across, deep] = facts.body.size_m;
  for (const { x, y, heading, user, activity } of bodiesSeen(view)) {
    const tone = toneOf(view, user);
    const look = facts.activities[activity] === "sitting" ? { fill: colour.paper, stroke: tone, width: 2 } : { fill: tone };
    const blocks = user !== view.user || facts.body.self_blockage;
    shape(pen, placed(x, y, heading, corners(deep, across)), blocks ? look : { stroke: tone, dash: [3, 3], closed: true });
    shape(pen, placed(x, y, heading, [[deep / 2, -0.06], [deep / 2 + 0.08, 0], [deep / 2, 0.06]]), { fill: tone });
  }
}

/** Numbers in circles are lamps. A person's label is a box that says "user", or "U" where there are many. */
function drawNames({ pen, at, scale, em }, view) {
  const taken = facts.aps.map((place) => at(...place));
  const named = ({ user }) => user === view.user || (user !== undefined && scale > (view.scope === "network" ? 1.8 : 3.5) * em);
  for (const { x, y, heading, user } of facts.users > 1 ? bodiesSeen(view).filter(named) : []) {
    const text = user === view.user ? `user ${user}` : `U${user}`;
    const [[left, top], half, reach] = [at(x, y), pen.measureText(text).width / 2, 0.15 * scale + 0.6 * em];
    // Behind the body if that is free of lamps and other labels, and else where there is most room.
    const spots = [180, 135, 225, 90, 270, 45, 315].map((turn) => (heading + turn) * RADIAN).map((a) => [left + (reach + half) * Math.cos(a), top - reach * Math.sin(a)]);
    const room = ([a, b]) => Math.min(1, ...taken.map(([c, d]) => Math.max(Math.abs(a - c) / (half + em), Math.abs(b - d) / (1.1 * em))));
    taken.push(spots.reduce((best, spot) => (room(spot) > room(best) ? spot : best)));
    tag(pen, text, taken.at(-1), toneOf(view, user), em);
  }
}

/** The followed user's paths: those in use, and the nearest few that are in view. */
function drawPaths({ pen, at, em }, view, states) {
  const [phoneX, phoneY] = row("position", view);
  const chosen = row("downlink/selected", view);
  const far = (ap) => Math.hypot(facts.aps[ap][0] - phoneX, facts.aps[ap][1] - phoneY);
  const inView = [...states.keys()].filter((ap) => states[ap] === "clear" || states[ap] === "blocked").sort((a, b) => far(a) - far(b));
  for (const ap of inView.filter((ap, rank) => chosen[ap] || rank < MOST_PATHS)) {
    const look = states[ap] === "clear" ? { stroke: colour.clear } : { stroke: colour.bad, dash: [7, 5] };
    shape(pen, [at(phoneX, phoneY), at(...facts.aps[ap])], { ...look, width: view.link === "downlink" && chosen[ap] && !onWifi(view) ? 0.26 * em : 0.08 * em });
  }
}

/** A grey sector for the share of a lamp's power that dimming takes away. */
function drawDimming(pen, [x, y], radius, level) {
  if (level === 1) return;
  pen.beginPath();
  pen.moveTo(x, y);
  pen.arc(x, y, radius, -Math.PI / 2, 2 * Math.PI * (0.75 - level));
  paint(pen, { fill: `${colour.ink}55` });
}

function drawLamps({ pen, at, scale, em }, view, states, inUse) {
  const small = Math.min(0.75 * em, Math.max(0.15 * scale, 2.5));
  const numbered = Math.max(small, scale > 1.2 * em || inUse.size < 9 ? 0.62 * em : 0);
  for (const ap of [...states.keys()].sort((a, b) => inUse.has(a) - inUse.has(b))) {
    const [used, off] = [inUse.has(ap), states[ap] === "off"];
    const radius = used ? numbered : small;
    const stroke = used ? (off ? colour.chosen : colour.ink) : ({ clear: colour.clear, blocked: colour.bad }[states[ap]] ?? colour.other);
    disc(pen, at(...facts.aps[ap]), radius, { fill: off ? colour.ink : used ? colour.chosen : colour.paper, stroke, width: states[ap] === "unseen" ? 0.8 : 1.6 });
    if (!off) drawDimming(pen, at(...facts.aps[ap]), radius, lampLevel(view, ap));
    if (radius > 0.5 * em) label(pen, ap, at(...facts.aps[ap]), off ? colour.paper : colour.ink);
  }
}

function drawRoom(view) {
  const canvas = surface("room");
  const plan = { ...canvas, ...roomPlan(canvas.width, canvas.height, canvas.em) };
  const whole = view.scope === "network";
  const sight = sightOf(view);
  const states = facts.aps.map((_, ap) => apSight(view, sight, ap)).map((state) => (whole && state !== "off" ? "unseen" : state));
  drawFloor(plan);
  drawBodies(plan, view);
  if (whole) drawService(plan, view);
  else if (isPresent(view)) drawPaths(plan, view, states);
  if (hasWifi()) drawWifi(plan, view, whole ? usersPresent(view) : [view].filter(isPresent));
  drawNames(plan, view);
  drawLamps(plan, view, states, new Set((whole ? usersPresent(view) : [view]).filter((each) => !onWifi(whole ? each : { ...each, link: "downlink" })).flatMap((each) => lampsOf(whole ? each : { ...each, link: "downlink" }))));
  for (const each of whole ? usersPresent(view) : [view].filter(isPresent)) {
    const [x, y] = row("position", each);
    const [angles, radius] = [row("orientation", each), Math.max(0.1 * plan.scale, 0.22 * plan.em)];
    disc(plan.pen, plan.at(x, y), radius, { fill: colour.paper, stroke: toneOf(view, each.user), width: 2 });
    for (const { points } of housingOf(deviceOf(each.user))) {
      shape(plan.pen, points.map((point) => rotate(point, angles)).map(([a, b]) => plan.at(x + a, y + b)), { fill: colour.ink });
    }
  }
  drawScales(plan);
}
