// The Tagging board. A state is "row,column|row,column", the runner first; row 0 is at the bottom.
function drawBoard({ size, moves }, states, actions, policy, colours) {
  const shape = (tag, attributes, ...children) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.append(...children);
    return made;
  };
  const centre = (cell) => {
    const [row, column] = cell.split(",").map(Number);
    return [column + 0.5, size - row - 0.5];
  };
  const paths = [0, 1].map((player) => states.map((state) => centre(state.split("|")[player])));
  const half = Math.floor(size / 2);
  const lines = Array.from({ length: size + 1 }, (_, n) => `M${n} 0V${size}M0 ${n}H${size}`);
  const viewBox = `-0.3 -0.3 ${size + 0.6} ${size + 0.6}`;
  const svg = shape(
    "svg",
    { viewBox, role: "img", "aria-label": `The board, in state ${states.at(-1)}` },
    shape("rect", { y: size - half, width: size, height: half, fill: colours[2], opacity: 0.08 }),
    shape("path", { d: lines.join(""), stroke: "#d5d9de", "stroke-width": size / 300 }),
  );

  ["ally", "enemy"].forEach((type, j) => {
    const x = j * (size - 1);
    const font = { "font-size": 0.26, "text-anchor": "middle", fill: colours[j] };
    svg.append(
      shape("rect", { x, width: 1, height: 1, fill: colours[j], opacity: 0.14 }),
      shape("text", { x: x + 0.5, y: 0.45, ...font }, type),
      shape("text", { x: x + 0.5, y: 0.75, ...font }, "goal"),
    );
  });

  [1, 0].forEach((player) => {
    const [x, y] = paths[player].at(-1);
    const fill = player ? colours[2] : "#22262b";
    const dotted = { fill: "none", stroke: fill, "stroke-width": 0.05, "stroke-dasharray": "0.1 0.08" };
    svg.append(
      shape("polyline", { points: paths[player].join(" "), ...dotted }),
      player
        ? shape("rect", { x: x - 0.22, y: y - 0.22, width: 0.44, height: 0.44, rx: 0.06, fill })
        : shape("circle", { cx: x, cy: y, r: 0.19, fill, stroke: "white", "stroke-width": 0.03 }),
    );
  });

  // The two types' arrows lie side by side, and each is as wide as it is likely.
  policy.forEach((chances, j) => {
    const player = j < 2 ? 0 : 1;
    const [x, y] = paths[player].at(-1);
    chances.forEach((chance, a) => {
      const action = actions[player][a];
      if (chance < 0.005) return;
      if (!Object.hasOwn(moves, action)) {
        const ring = { fill: "none", stroke: "#b3362b", "stroke-width": 0.02 + 0.08 * chance };
        svg.append(shape("circle", { cx: x, cy: y, r: 0.4, ...ring }));
        return;
      }
      const [up, right] = moves[action];
      const [w, head] = [0.008 + 0.05 * chance, 0.05 + 0.07 * chance];
      const turn = (Math.atan2(-up, right) * 180) / Math.PI;
      const transform = `translate(${x} ${y}) rotate(${turn}) translate(0 ${[-0.13, 0.13, 0][j]})`;
      const d = `M0.26 ${-w}H0.6V${-head}L0.77 0L0.6 ${head}V${w}H0.26Z`;
      svg.append(shape("path", { d, transform, fill: colours[j] }));
    });
  });
  return svg;
}
