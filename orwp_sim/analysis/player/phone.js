// The phone's tilt, with an arrow for each element and the selected LEDs lit.

function drawPhone(view) {
  const { pen, width, height, em } = surface("phone");
  if (!isPresent(view)) return;
  const [yaw, pitch, roll] = row("orientation", view);
  const relative = [yaw - row("heading", view)[0] + 90, pitch, roll];
  const reach = Math.max(0.07, ...facts.elements.map((element) => Math.hypot(...element.offset_m)));
  const scale = Math.min(width, height) / (3.1 * reach);
  // The camera is behind the user, a little to the right and above.
  const project = (vector) => {
    const [x, , z] = rotate(rotate(vector, [-25, 0, 0]), [0, 22, 0]);
    return [width / 2 + scale * x, 0.62 * height - scale * z];
  };
  const onPhone = (vector) => project(rotate(vector, relative));
  const outline = (z, inset = 0) => [[1, 1], [-1, 1], [-1, -1], [1, -1]].map(([x, y]) => [x * (0.035 - inset), y * (0.07 - inset), z]);

  shape(pen, outline(0, -0.012).map(project), { stroke: colour.other, dash: [3, 3], closed: true });
  shape(pen, outline(-0.005).map(onPhone), { fill: colour.other });
  shape(pen, outline(0.005).map(onPhone), { fill: colour.ink });
  shape(pen, outline(0.005, 0.004).map(onPhone), { fill: "#3d5a78" });
  const lit = row("uplink/selected", view);
  const taken = [];
  facts.elements.forEach(({ offset_m: offset, normal }, element) => {
    const along = (length) => onPhone(offset.map((value, axis) => value + (length * reach * normal[axis]) / Math.hypot(...normal)));
    // An arrow grows until its label is clear of the others, or the label steps aside.
    const clear = ([x, y]) => taken.every(([a, b]) => Math.hypot(x - a, y - b) > 1.1 * em);
    const tip = [0.45, 0.65, 0.85].map(along).find(clear) ?? along(0.45);
    while (!clear(tip)) tip[0] += 0.3 * em;
    taken.push(tip);
    shape(pen, [along(0), tip], { stroke: lit[element] ? colour.chosen : colour.other, width: lit[element] ? 4 : 1.5 });
  });
  taken.forEach((tip, element) => {
    disc(pen, tip, 0.5 * em, { fill: lit[element] ? colour.chosen : colour.paper, stroke: colour.ink });
    label(pen, element, tip, colour.ink);
  });
  label(pen, "dashed: level", [width, height - 0.5 * em], colour.quiet, "right");
}
