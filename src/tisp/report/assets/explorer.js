// The explorer. `report/explorer.py` describes the data. Names only ever become text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const nodes = data.nodes.map(([state, children, beliefs, policy, values, more]) => {
  return { state: data.states[state], children, beliefs, policy, values, ...more };
});
const roots = nodes.slice(0, data.roots);
const firstType = [0, data.players[0].types.length];

// One step for each round so far. The last has no node once the game is over.
let path = [];

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const own = (list, player) => list.slice(firstType[player], firstType[player + 1]);
const likeliest = (chances) => chances.indexOf(Math.max(...chances));
const colour = (j) => data.colours[j % data.colours.length];
const waits = (node, player) => node.state.actions[player].join() === "wait";
const percent = (chance) => `${Number((100 * chance).toFixed(1))}%`;

// To a thousandth of the player's smallest payoff, or of 1, so that solver noise shows as 0.
function amount(value, player) {
  const places = 3 - Math.floor(Math.log10(data.grains[player]));
  const rounded = Number((Math.round(value * 10 ** places) / 10 ** places).toPrecision(7));
  return String(rounded || 0).replace("-", "−");
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// The chance of each of a player's actions, as the opponent sees it.
function plays(node, player) {
  const [beliefs, policy] = [own(node.beliefs, player), own(node.policy, player)];
  return policy[0].map((_, a) => sum(beliefs.map((belief, t) => belief * policy[t][a])));
}

// Bayes' rule, for the end of the game, which has no node. NaN after an action that no type takes.
function lastBeliefs({ node, chosen }) {
  return [0, 1].flatMap((player) => {
    const [policy, total] = [own(node.policy, player), plays(node, player)[chosen[player]]];
    return own(node.beliefs, player).map((belief, t) => (belief * policy[t][chosen[player]]) / total);
  });
}

// `surprise` has a bit for each player about whom the last move left Bayes' rule silent.
function enter(node, label, chance, surprise = 0) {
  const chosen = node && [0, 1].map((player) => likeliest(plays(node, player)));
  path.push({ node, label, chance, chosen, surprise });
  render();
}

function begin(root) {
  path = [];
  enter(root, data.oneState ? "start" : `start in ${root.state.name}`, root.state.start);
}

function trail() {
  const steps = path.map((step, n) => {
    const onclick = () => {
      path.length = n + 1;
      render();
    };
    const ariaCurrent = n + 1 === path.length ? "step" : null;
    return element("button", { id: `step-${n}`, onclick, ariaCurrent }, step.label);
  });
  if (roots.length === 1) return steps;
  const options = roots.map((root) => {
    const text = `${root.state.name} (${percent(root.state.start)})`;
    return element("option", { selected: root === path[0].node }, text);
  });
  const onchange = (event) => begin(roots[event.target.selectedIndex]);
  return [element("select", { id: "start", ariaLabel: "Start state", onchange }, ...options), ...steps];
}

function beliefMark(player) {
  const last = path.findLastIndex((step) => step.surprise & (1 << player));
  const text = last + 1 === path.length ? "chosen, not derived" : `from one chosen after round ${last}`;
  return last < 0 ? [] : [element("small", { className: "chosen" }, text)];
}

function viewCell({ views }, j, player) {
  const parts = data.players[1 - player].types.map((type, t) => `${type} ${percent(views[j][t])}`);
  return element("td", { className: "view" }, parts.filter((_, t) => views[j][t] > 0).join(", "));
}

function beliefCell(belief, j) {
  if (Number.isNaN(belief)) return element("td", { className: "belief" }, "any");
  const bar = element("div", { style: `width: ${100 * belief}%; background: ${colour(j)}` });
  return element("td", { className: "belief" }, percent(belief), element("div", { className: "bar" }, bar));
}

function strategyCells({ policy, values, state, excluded }, j, player) {
  if (excluded?.includes(j)) {
    return [element("td", { className: "excluded", colSpan: policy[j].length }, "the rules exclude it")];
  }
  const cells = policy[j].map((chance, a) => {
    if (state.allowed?.[j][a] === 0) return element("td", { className: "excluded" }, "not allowed");
    const opacity = Math.round(14 + 100 * chance).toString(16).padStart(2, "0");
    const worth = values ? [element("small", {}, amount(values[j][a], player))] : [];
    const style = `background: ${colour(j)}${opacity}`;
    return element("td", { className: "chance", style }, percent(chance), ...worth);
  });
  if (!values) return cells;
  // Measured from the likeliest action's value, so that rounded chances cannot blur a large constant.
  const base = values[j][likeliest(policy[j])];
  const value = base + sum(policy[j].map((chance, a) => chance * (values[j][a] - base))) / sum(policy[j]);
  return [...cells, element("td", { className: "value" }, amount(value, player))];
}

function card({ name, types }, player) {
  const { node: here, chosen } = path.at(-1);
  const beliefs = here ? here.beliefs : lastBeliefs(path.at(-2));
  const node = here && !waits(here, player) ? here : null; // only one who moves has a strategy
  const secret = types.length > 1;
  if (!node && !(secret && data.plain)) return [];
  const actions = (node ? node.state.actions[player] : []).map((action, a) => {
    const onclick = () => {
      chosen[player] = a;
      render();
    };
    const ariaPressed = String(chosen[player] === a);
    return element("button", { id: `action-${player}-${a}`, onclick, ariaPressed }, action);
  });
  const titles = [element("h3", {}, name), ...(secret ? [element("span", {}, "belief", ...beliefMark(player))] : [])];
  titles.push(...(node?.views ? ["it believes"] : []), ...actions);
  if (node?.values) titles.push("value");
  const rows = types.map((type, t) => {
    const j = firstType[player] + t;
    const label = secret ? [element("span", { style: `color: ${colour(j)}` }, "●\u00a0"), type] : [];
    const cells = [element("td", {}, ...label), ...(secret ? [beliefCell(beliefs[j], j)] : [])];
    if (node?.views) cells.push(viewCell(node, j, player));
    return element("tr", {}, ...cells, ...(node ? strategyCells(node, j, player) : []));
  });
  const head = element("tr", {}, ...titles.map((title) => element("th", {}, title)));
  return [element("div", { className: "player scroll" }, element("table", {}, head, ...rows))];
}

function outcomeButtons({ node, chosen, chance }) {
  const last = path.length === data.horizon;
  const outcomes = last ? [["end", 1, -1]] : node.state.moves?.[chosen[0]][chosen[1]];
  if (!outcomes) return ["The moves from this state are left out of this page."];
  const names = node.state.actions.map((actions, player) => actions[chosen[player]] + (node.state.hidden?.[player] ? " (unseen)" : ""));
  const real = names.filter((_, player) => node.state.actions[player].length > 1);
  const move = (real.length ? real : names.filter((_, player) => !waits(node, player))).join(" / ") || "on";
  const reach = chance * plays(node, 0)[chosen[0]] * plays(node, 1)[chosen[1]];
  return outcomes.map(([name, share, branch], n) => {
    const child = nodes[node.children[branch]];
    const label = data.oneState && branch >= 0 ? move : `${move} → ${name}`;
    const excluded = branch === -2 || node.children[branch] === -2;
    const disabled = excluded || (branch >= 0 && !child);
    const cause = excluded ? ": the rules exclude it" : disabled ? ": left out" : "";
    const remark = (outcomes.length > 1 && data.plain ? ` (${percent(share)})` : "") + cause;
    const after = data.plain ? reach * share : chance * (node.chances?.[branch] ?? NaN);
    const onclick = () => enter(child, label, after, node.chosen?.[branch]);
    return element("button", { id: `go-${n}`, className: "go", disabled, onclick }, `Play ${label}${remark}`);
  });
}

function next() {
  const step = path.at(-1);
  const where = step.node ? `Round ${path.length}${data.horizon ? ` of ${data.horizon}` : ""}` : "The game is over";
  const reach = step.chance >= 0.001 ? percent(step.chance) : "under 0.1%";
  const reached = `The solution reaches this ${data.plain ? "history" : "point"} in ${reach} of games.`;
  const values = step.node?.values ? " Under each chance is the action's value from here on." : "";
  return [
    element("strong", {}, where),
    ...(step.node ? outcomeButtons(step) : []),
    element("p", { className: "quiet" }, (Number.isNaN(step.chance) ? "" : reached) + values),
  ];
}

function board() {
  if (!data.board) return [];
  const { node } = path.at(-1);
  const states = path.filter((step) => step.node).map((step) => step.node.state.name);
  const key = "● runner, ■ guard. Arrows show each type's moves, and a red ring the chance of a tag.";
  const svg = drawBoard(data.board, states, node?.state.actions, node?.policy ?? [], data.colours);
  return [svg, element("p", { className: "quiet" }, node ? key : "The board before the last round.")];
}

function render() {
  const focused = document.activeElement?.id;
  const parts = { trail: trail(), players: data.players.flatMap(card), board: board(), next: next() };
  const scrolled = [...document.querySelectorAll(".player")].map((card) => card.scrollLeft);
  for (const [id, children] of Object.entries(parts)) document.getElementById(id).replaceChildren(...children);
  document.querySelectorAll(".player").forEach((card, n) => (card.scrollLeft = scrolled[n] ?? 0));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

begin(roots.reduce((best, root) => (root.state.start > best.state.start ? root : best)));
