// The third step: the network's diagram, the edits by hand, and the settings that shape it.

function networkStep(page, panel) {
  const { link } = page;
  page.result(panel, "network", "", (content, part) => tiles(content, part.tiles));
  const columns = box(panel, "hensnb-columns");
  const main = box(columns, "hensnb-main");
  const side = box(columns, "hensnb-side");
  const inspector = exchangerPanel(page, box(side, "hensnb-card"));
  page.result(main, "network", "The network appears when the search has found one.", (content, part) => {
    if (part.picture) drawDiagram(content, part.picture, inspector);
    paragraphs(content, part.warnings.map((text) => `Warning: ${text}`), "hensnb-note");
    paragraphs(content, part.remarks, "hensnb-quiet");
    if (part.audit) {
      heading(content, "Where it loses energy");
      if (part.audit.table.rows.length) resultTable(content, part.audit.table);
      else paragraphs(content, ["No heat crosses the pinch."]);
      paragraphs(content, part.audit.findings);
    }
    heading(content, "Exchangers and utilities");
    part.tables.forEach((table) => resultTable(content, table));
    paragraphs(folded(content, "How the figures were worked out"), part.notes, "hensnb-quiet");
  });
  page.slot("edits", side);
  page.result(side, "network", "", (content, part) => {
    if (!part.steps.length) return;
    const card = box(content, "hensnb-card");
    heading(card, "Your edits");
    const list = element(card, "ol");
    for (const { text, refusal } of part.steps) element(list, "li", { textContent: refusal ? `${text}: not possible.` : `${text}.` });
    if (part.effect) resultTable(card, part.effect);
    paragraphs(card, part.work ?? [], "hensnb-quiet");
    button(card, "Drop all edits", () => page.change((of) => (of.edits = {})));
  });
  addPanel(page, folded(side, "Add an exchanger"));
  costSettings(page, folded(side, "Cost law"));
  designSettings(page, folded(side, "Objective and method"));
  limitSettings(page, folded(side, "Practical limits and shells"));
  rulesPanel(page, folded(side, "Rules on pairs"));
  link.watch(["network"], inspector.show);
}

// Add an edit to the case. It is for the network that the user sees.
function addEdit(page, step) {
  const { base, steps } = page.link.parts.network;
  page.change((of) => {
    const earlier = (of.edits.base ?? null) === base ? (of.edits.steps ?? []) : [];
    const made = earlier.filter((_, at) => steps.length !== earlier.length || !steps[at].refusal);
    of.edits = { base, steps: [...made, step] };
  });
}

function drawDiagram(parent, drawn, inspector) {
  const frame = picture(parent, drawn, "The grid diagram of the network");
  const seen = new Set();
  for (const [tag, x, y] of drawn.spots) {
    const spot = button(frame, "", () => inspector.choose(tag), "hensnb-spot");
    Object.assign(spot.style, { left: `${100 * x}%`, top: `${100 * y}%`, width: `${32 / drawn.inches[0]}%` });
    spot.dataset.tag = tag;
    spot.title = `Exchanger ${tag}`;
    spot.setAttribute("aria-label", spot.title);
    if (seen.has(tag)) spot.tabIndex = -1; // the keyboard stops once for each exchanger
    seen.add(tag);
  }
}

function showHeatUnit(link, input) {
  const unit = element(input.parentElement, "span", { className: "hensnb-quiet" });
  link.watch(["plant"], () => (unit.textContent = link.parts.plant?.units.heat ?? ""));
}

function exchangerPanel(page, card) {
  const { link } = page;
  const menu = labelled(card, "Exchanger", "select");
  const hint = element(card, "p", { className: "hensnb-quiet", textContent: "Click one in the diagram to see it and to change it." });
  const details = box(card, "");
  page.results.push(["network", details]);
  const tools = box(card, "");
  const line = box(tools, "hensnb-row");
  const load = labelled(line, "Load", "input", { type: "text" });
  showHeatUnit(link, load);
  const setLoad = () => addEdit(page, { edit: "load", tag: menu.value, load: load.value });
  onEnter(load, setLoad);
  button(line, "Set load", setLoad);
  const others = box(tools, "hensnb-row");
  button(others, "Remove it", () => addEdit(page, { edit: "remove", tag: menu.value }));
  const splits = element(others, "span");
  const optimise = button(card, "Optimise all loads", () => addEdit(page, { edit: "optimise" }));

  function show() {
    const part = link.parts.network;
    card.hidden = !part?.tags;
    if (card.hidden) return;
    setChoices(menu, [["", "none chosen"], ...part.tags.map((tag) => [tag, tag])]);
    const own = menu.value && part.exchangers[menu.value];
    for (const spot of page.root.querySelectorAll(".hensnb-spot")) spot.setAttribute("aria-pressed", spot.dataset.tag === menu.value);
    tools.hidden = !own;
    hint.hidden = Boolean(own);
    details.replaceChildren();
    splits.replaceChildren();
    if (!own) return;
    resultTable(details, { headers: [], rows: own.figures, texts: [true] });
    drawProfile(details, own.profile);
    if (document.activeElement !== load) load.value = own.load;
    for (const [stream, tags] of own.splits) button(splits, `Undo the split of ${stream}`, () => addEdit(page, { edit: "unsplit", stream, tags }));
  }

  menu.onchange = show;
  page.whileFresh("network", [...tools.querySelectorAll("button"), optimise]);
  const choose = (tag) => {
    menu.value = tag;
    show();
  };
  return { show, choose };
}

// Both temperatures against the heat passed, from the exchanger's cold end.
function drawProfile(parent, profile) {
  const add = (to, tag, attributes, text = "") => {
    const node = to.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return node;
  };
  const svg = add(parent, "svg", { viewBox: "0 0 280 96", role: "img", "aria-label": "The temperatures inside the exchanger" });
  const temperatures = profile.flatMap(([, hot, cold]) => [hot, cold]);
  const [low, high] = [Math.min(...temperatures), Math.max(...temperatures)];
  const x = (heat) => 40 + (200 * heat) / profile.at(-1)[0];
  const y = (degrees) => 70 - (58 * (degrees - low)) / (high - low || 1);
  for (const [side, colour, shift] of [[1, "#d55e00", -1], [2, "#1b8ad0", 9]]) {
    add(svg, "polyline", { points: profile.map((at) => `${x(at[0])},${y(at[side])}`).join(" "), stroke: colour, fill: "none", "stroke-width": 2 });
    for (const [at, place, anchor] of [[profile[0], 36, "end"], [profile.at(-1), 244, "start"]]) {
      add(svg, "text", { x: place, y: y(at[side]) + shift, fill: colour, "text-anchor": anchor }, at[side].toFixed(1));
    }
  }
  add(svg, "text", { x: 140, y: 92, fill: "currentColor", "text-anchor": "middle" }, "Temperature against heat passed");
}

function addPanel(page, parent) {
  const { link } = page;
  const sides = ["hot", "cold"].map((kind) => {
    const stream = labelled(parent, `${kind === "hot" ? "Hot" : "Cold"} side`, "select");
    const place = labelled(parent, `Place on the ${kind} side`, "select");
    const show = () => {
      const orders = link.parts.network?.orders?.[kind] ?? [];
      setChoices(stream, orders.map(([name]) => [name, name]));
      const tags = orders.find(([name]) => name === stream.value)?.[1] ?? [];
      const places = tags.flatMap((tag) => [`after ${tag}`, `parallel to ${tag}`]);
      setChoices(place, [["", "last, before any heater or cooler"], ...(tags.length ? ["first", ...places] : []).map((own) => [own, own])]);
    };
    stream.onchange = show;
    link.watch(["network"], show);
    return [stream, place];
  });
  const load = labelled(parent, "Its load", "input", { type: "text", placeholder: "best" });
  showHeatUnit(link, load);
  const [[hot, hotPlace], [cold, coldPlace]] = sides;
  const step = () => ({ edit: "add", hot: hot.value, cold: cold.value, hot_place: hotPlace.value, cold_place: coldPlace.value, load: load.value });
  page.whileFresh("network", [button(parent, "Add it", () => addEdit(page, step()))]);
}

function costSettings(page, parent) {
  const law = element(parent, "p", { className: "hensnb-quiet" });
  page.link.watch(["plant"], () => (law.textContent = page.link.parts.plant?.law ?? ""));
  for (const key of ["fixed", "area", "exponent", "u", "interest", "years", "hours"]) setting(page, parent, key, "costs");
  paragraphs(parent, ["With an interest rate and a life, the law gives an upfront cost. An overall U takes the place of the film coefficients."], "hensnb-quiet");
}

function designSettings(page, parent) {
  choice(page, parent, "objective", "Objective", page.texts.objectives);
  choice(page, parent, "method", "Pairs by", page.texts.methods);
  toggle(page, parent, "splits", "Streams may split");
}

function limitSettings(page, parent) {
  toggle(page, parent, "overshoot", page.texts.labels.overshoot);
  setting(page, parent, "min_load", "limits").placeholder = "1% of the mean";
  setting(page, parent, "min_share", "limits").placeholder = "5";
  setting(page, parent, "split", "costs");
  toggle(page, parent, "shells", "Size as 1-2 shell-and-tube");
  const ofShells = ["min_correction", "max_shell_area"].map((key) => setting(page, parent, key, "costs"));
  ofShells[0].placeholder = "0.8";
  page.onEdit(() => ofShells.forEach((input) => (input.disabled = !page.store.case.shells)));
  page.onFill(parent, () => {
    const { overshoot, shells, limits, costs } = page.store.case;
    parent.open ||= Boolean(overshoot || shells || limits.min_load || limits.min_share || costs.split);
  });
}

function rulesPanel(page, parent) {
  const { link, store } = page;
  const menus = ["Hot", "Cold"].map((text) => labelled(parent, text, "select"));
  const add = (kind) => () => {
    const pair = menus.map((menu) => menu.value);
    const others = (of) => of.rules.filter(([, hot, cold]) => hot !== pair[0] || cold !== pair[1]);
    if (pair.every(Boolean)) page.change((of) => (of.rules = [...others(of), [kind, ...pair]]));
  };
  const tools = box(parent, "hensnb-row");
  button(tools, "Forbid this pair", add("forbidden"));
  button(tools, "Require this pair", add("required"));
  const list = box(parent, "");
  const show = () => {
    const names = link.parts.plant?.names ?? { hot: [], cold: [] };
    ["hot", "cold"].forEach((kind, at) => setChoices(menus[at], names[kind].map((name) => [name, name])));
    const texts = store.case.rules.map(([kind, hot, cold]) => {
      const unused = names.hot.includes(hot) && names.cold.includes(cold) ? "" : " (not in use: the plant lacks one of the two)";
      return `${kind === "forbidden" ? "Forbidden" : "Required"}: ${hot} with ${cold}${unused}`;
    });
    if (list.shown === JSON.stringify(texts)) return;
    list.shown = JSON.stringify(texts);
    list.replaceChildren();
    texts.forEach((textContent, at) => {
      const line = box(list, "hensnb-row");
      button(line, store.case.rules[at][0] === "forbidden" ? "Allow" : "Drop", () => page.change((of) => of.rules.splice(at, 1)));
      element(line, "span", { textContent });
    });
    parent.open ||= texts.length > 0;
  };
  link.watch(["plant"], show);
  page.onEdit(show);
}
