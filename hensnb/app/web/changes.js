// The last two steps: a retrofit and other conditions, and then the files and the kept cases.

function changesStep(page, panel) {
  const { link, store } = page;
  heading(panel, "Retrofit");
  const intro = element(panel, "p", { className: "hensnb-quiet" });
  page.onEdit(() => {
    let start = "the network of step 3, as if it were built";
    if (hasExchangers(store.case)) start = "the plant's existing network";
    if (hasExchangers(store.case) && store.case.edits.steps?.length) start += ". Your edits are tried too, and count as changes";
    intro.textContent =
      `Find the best few changes to ${start}. A change is a new, enlarged, moved or cleaned exchanger, or a new split. ` +
      "So option 0 needs no capital. It uses the cost law of step 3, and offers a move, a cleaning or a split only if that has a price.";
  });
  const asking = box(panel, "hensnb-row");
  setting(page, asking, "changes", "retrofit").placeholder = "3";
  const find = button(asking, "Find a retrofit", () => page.search("retrofit"), "hensnb-primary");
  page.whileFresh("network", [find]);
  link.watch(["fresh"], () => (find.textContent = link.parts.fresh.retrofit ? "Search longer for a retrofit" : "Find a retrofit"));
  toggle(page, asking, "yearly", page.texts.labels.yearly, "retrofit");
  const yearly = asking.lastChild;
  page.onEdit(() => (yearly.hidden = Boolean(store.case.costs.years?.trim())));
  page.slot("retrofit", panel);
  const limits = box(folded(panel, "Prices and limits of a retrofit"), "hensnb-row");
  const hints = { added_fixed: "as new", repipe: "no moves", cleaning: "no cleaning", budget: "none", max_payback: "none" };
  for (const [key, hint] of Object.entries(hints)) setting(page, limits, key, "retrofit").placeholder = hint;
  paragraphs(limits.parentElement, ["“Split cost” is in step 3, under “Practical limits and shells”."], "hensnb-quiet");
  setting(page, limits, "keep", "retrofit", "Do not touch").placeholder = "E1, E2";
  page.result(panel, "retrofit", "", (content, part) => drawOptions(page, content, part));

  heading(panel, "The network of step 3 at other flows and temperatures");
  paragraphs(panel, ["See what it does with its areas fixed. Leave a box empty to change nothing."], "hensnb-quiet");
  const columns = box(panel, "hensnb-columns");
  conditionsTable(page, box(columns, "hensnb-side"));
  page.result(box(columns, "hensnb-main"), "rating", "", (content, part) => {
    tiles(content, part.tiles);
    paragraphs(content, part.findings);
    resultTable(content, part.table);
  });
}

function drawOptions(page, content, part) {
  const lines = resultTable(content, { ...part.table, headers: [...part.table.headers, ""] });
  const columns = box(content, "hensnb-columns");
  const [main, side] = [box(columns, "hensnb-main"), box(columns, "hensnb-side")];
  const show = (number) => {
    const { work, warnings } = part.options[number];
    const drawn = part.options.slice(0, number + 1).findLast((option) => option.picture)?.picture;
    lines.forEach((line, at) => line.classList.toggle("hensnb-chosen", at === number));
    main.replaceChildren();
    side.replaceChildren();
    if (drawn) picture(main, drawn, `The grid diagram of option ${number}`);
    heading(side, `What to do for option ${number}`);
    const list = element(side, "ol");
    for (const textContent of work) element(list, "li", { textContent });
    paragraphs(side, warnings.map((text) => `Warning: ${text}`), "hensnb-note");
    page.downloadButton(side, "Report", { option: number }, `Report on option ${number}`);
    button(side, "Go on as if it were built", () => page.link.open("build", () => [{ option: number }]));
    paragraphs(side, part.notes, "hensnb-quiet");
  };
  lines.forEach((line, at) => button(element(line, "td"), `Show option ${at}`, () => show(at)));
  show(part.options.findLastIndex((option, at) => option.picture || at === 0));
}

function conditionsTable(page, parent) {
  const { link, store } = page;
  link.watch(["network", "plant"], () => {
    const members = link.parts.network?.members ?? [];
    const degrees = link.parts.plant?.units.degrees;
    if (parent.shown === JSON.stringify([members, degrees])) return;
    parent.shown = JSON.stringify([members, degrees]);
    parent.replaceChildren();
    const headers = ["Stream", degrees ? `Supply (${degrees})` : "Supply", "Flow (%)"];
    resultTable(parent, { headers, rows: members.map(([name]) => [name]), texts: [true] }).forEach((line, at) => {
      const [name, supply, isStream] = members[at];
      const own = (of) => (Object.hasOwn(of.conditions, name) ? of.conditions[name] : ["", ""]);
      [["supply", supply], ["flow", "100"]].forEach(([what, placeholder], column) => {
        const input = element(element(line, "td"), "input", { type: "text", placeholder, hidden: column === 1 && !isStream });
        input.setAttribute("aria-label", `Other ${what} of ${name}`);
        typesInto(page, input, () => own(store.case)[column], (of, text) => (of.conditions[name] = own(of).with(column, text)));
      });
    });
  });
}

function reportStep(page, panel) {
  const { link } = page;
  heading(panel, "Download");
  const files = {
    Report: "One page to print, with the saving, the diagram and the exchangers of step 3.",
    Workbook: "The tables, the settings, the network and the kept cases. Upload it to go on, here or on another machine.",
    Figures: "The diagrams and the curves, as PNG and PDF.",
    "Saved design": "The network as JSON, for a notebook or the command line.",
  };
  for (const [label, textContent] of Object.entries(files)) {
    const line = box(panel, "hensnb-row hensnb-file");
    const own = page.downloadButton(line, label);
    if (label !== "Workbook") page.whileFresh("network", [own]);
    element(line, "span", { textContent, className: "hensnb-quiet" });
  }
  heading(panel, "Kept cases");
  const kept = box(panel, "hensnb-kept");
  link.watch(["kept"], () => {
    const part = link.parts.kept;
    kept.replaceChildren();
    if (!part) return paragraphs(kept, ["Press “Keep this case” to compare the present network with later ones."], "hensnb-quiet");
    const footer = element(resultTable(kept, part.table)[0].parentElement, "tr");
    element(footer, "td");
    for (const [key, label] of part.labels) {
      const cell = element(footer, "td", { className: "hensnb-text" });
      button(cell, `Open ${label.toLowerCase()}`, () => link.open("open_kept", () => [{ key }]));
      button(cell, `Remove ${label.toLowerCase()}`, () => page.change((_, work) => (work.kept = work.kept.filter((own) => own !== key))));
    }
  });
}
