// The first two steps: the plant's tables and any question about a file, and then its targets.

// A control for one setting of the case. `group` names the mapping that holds it, if one does.
function setting(page, parent, key, group = null, text = page.texts.labels[key]) {
  const { store, link } = page;
  const holder = (of) => (group ? of[group] : of);
  const input = labelled(parent, text, "input", { type: "text", spellcheck: false });
  const unit = element(input.parentElement, "span", { className: "hensnb-quiet" });
  page.slot(text, parent, (takesFocus) => (takesFocus ? input.focus() : input.scrollIntoView({ block: "nearest" })));
  typesInto(page, input, () => holder(store.case)[key] ?? "", (of, value) => (holder(of)[key] = value));
  link.watch(["plant"], () => (unit.textContent = link.parts.plant?.units[key] ?? ""));
  return input;
}

function typesInto(page, input, read, write) {
  let isTyping = false;
  input.oninput = () => {
    page.store.edit((of) => write(of, input.value), isTyping);
    isTyping = true;
  };
  input.onchange = input.onblur = () => {
    isTyping = false;
    page.link.sync();
  };
  page.onFill(input, () => {
    isTyping = false;
    input.value = read();
  });
}

function choice(page, parent, key, text, names) {
  const menu = labelled(parent, text, "select");
  menu.onchange = () => page.change((of) => (of[key] = menu.value));
  page.onFill(menu, () => {
    const value = page.store.case[key];
    setChoices(menu, Object.entries(value in names ? names : { ...names, [value]: value }));
    menu.value = value;
  });
}

// In a `group`, which holds texts, a tick is "yes".
function toggle(page, parent, key, text, group = null) {
  const label = element(parent, "label", { className: "hensnb-toggle" });
  const input = element(label, "input", { type: "checkbox" });
  element(label, "span", { textContent: text });
  input.onchange = () => page.change((of) => (group ? (of[group][key] = input.checked ? "yes" : "") : (of[key] = input.checked)));
  page.onFill(input, () => (input.checked = Boolean(group ? page.store.case[group][key] : page.store.case[key])));
}

// The rules, the exchangers, the edits and the conditions follow a stream that gets a new name.
function renameStream(of, before, after) {
  const names = [...of.streams.slice(1), ...of.utilities.slice(1)].map((cells) => cells[0].trim());
  if (!before || !after || names.includes(before) || names.filter((name) => name === after).length > 1) return;
  for (const cells of [...of.rules, ...of.exchangers.slice(1)]) {
    for (const side of [1, 2]) if (cells[side] === before) cells[side] = after;
  }
  for (const step of of.edits.steps ?? []) {
    for (const key of ["hot", "cold", "stream"]) if (step[key] === before) step[key] = after;
  }
  for (const cells of of.streams.slice(1)) if (cells.at(-1) === before) cells[cells.length - 1] = after; // Fed by
  if (Object.hasOwn(of.conditions, before)) of.conditions[after] = of.conditions[before];
}

function caseGrid(page, parent, key, title, texts) {
  const { store, link } = page;
  const labels = page.texts.columns[title];
  const grid = new Grid(parent, {
    title,
    labels,
    texts,
    first: 0,
    grows: true,
    rows: () => store.case[key],
    write: (at, column, block, continues) => store.edit((of) => writeBlock(of[key], labels.length, at, column, block), continues),
    commit: (at, column, before) => {
      if (column === 0 && before && key !== "exchangers") {
        store.edit((of) => renameStream(of, before.trim(), of[key][at][0].trim()), true);
        page.grids.exchangers.show();
      }
      link.sync();
    },
    remove: (at) => page.change((of) => of[key].splice(at, 1)),
    refuse: (text) => page.refuse(text, title),
  });
  page.grids[key] = grid;
  page.onFill(grid.el, () => grid.show(true));
  const slot = page.slot(title, parent, (takesFocus) => grid.reveal(takesFocus));
  link.watch(["messages"], () => {
    const { about, marked } = link.parts.messages;
    slot.hasCells = about === title && Boolean(marked);
    grid.mark(slot.hasCells ? marked : null);
  });
  return grid;
}

function plantStep(page, panel) {
  const { store, link } = page;
  const accept = page.texts.suffixes.join(",");
  const sources = box(panel, "hensnb-row");
  fileButton(sources, "Upload a file", accept, (file) => link.upload({ name: file.name }, file), "hensnb-primary");
  const pasted = element(sources, "textarea", { rows: 1, placeholder: "Paste a whole table, with its header" });
  pasted.setAttribute("aria-label", "Paste a whole table");
  pasted.onpaste = (event) => {
    event.preventDefault();
    link.upload({ name: "pasted table" }, new Blob([event.clipboardData.getData("text/plain")]));
  };
  const files = element(sources, "select");
  files.setAttribute("aria-label", "Example or file");
  setChoices(files, page.texts.files.map((name) => [name, name]));
  button(sources, "Open", () => link.open("pick", () => [{ name: files.value }]));
  button(sources, "New plant", () => link.open("new"));
  page.downloadButton(sources, "Template");

  const offer = box(panel, "hensnb-row hensnb-offer");
  fileQuestion(page, box(panel, "hensnb-question"));
  const tables = box(panel, "");
  page.onEdit(() => (tables.hidden = Boolean(store.work.file)));
  // The offer does not go when the user starts to type, as that would move the table.
  page.onFill(offer, () => {
    const [latest] = link.parts.offers.list;
    offer.replaceChildren();
    offer.hidden = !latest || Boolean(store.work.id);
    if (offer.hidden) return;
    element(offer, "span", { textContent: `You have saved work: ${latest.name}, from ${latest.when}.` });
    button(offer, "Go on with it", () => restore(page, latest.id));
  });
  const basics = box(tables, "hensnb-row");
  setting(page, basics, "name", null, "Plant").classList.add("hensnb-name");
  setting(page, basics, "dt_min");
  paragraphs(basics, ["ΔTmin is the least temperature difference in an exchanger."], "hensnb-quiet");
  heading(tables, "Streams");
  caseGrid(page, tables, "streams", "Streams", 2);
  heading(tables, "Utilities");
  caseGrid(page, tables, "utilities", "Utilities", 2);

  const existing = folded(tables, "Existing exchangers, if the plant has any");
  const hint =
    "Hot and Cold name streams or utilities. An order counts along its stream from the supply, and equal orders " +
    "mean parallel branches. A heater's or a cooler's duty may be blank. Temperatures can stand in for orders and duties. " +
    "U is the clean one, and Shells the number of 1-2 shells in series. An exchanger with a duty of 0 stands idle.";
  paragraphs(existing, [hint], "hensnb-quiet");
  const tools = box(existing, "hensnb-row");
  fileButton(tools, "Upload exchangers", accept, (file) => link.upload({ name: file.name, is_network: true }, file));
  button(tools, "Empty this table", () => page.change((of) => of.exchangers.splice(1), true));
  caseGrid(page, existing, "exchangers", "Existing exchangers", 3);
  page.onFill(existing, () => (existing.open ||= hasExchangers(store.case)));

  const keys =
    "Tab, Enter and the arrows move as in a spreadsheet, and you can paste a block of cells. Escape takes a cell's " +
    "text back, or leaves the table. Ctrl+Z undoes, and Ctrl+Delete removes a row. Max T and Min T let a branch pass " +
    "its stream's target. Type yes under Soft for a stream that may end short of its target. Type yes under Loop " +
    "for a utility in a closed circuit, such as hot oil, which pays only for the heat that it exchanges. Fed by names the " +
    "stream whose outlet is this one's supply, which matters at other flows and temperatures.";
  paragraphs(folded(tables, "Keys and columns"), [keys], "hensnb-quiet");
  savedWork(page, folded(tables, "Saved work"));
}

function hasExchangers(of) {
  return of.exchangers.slice(1).some((cells) => cells.some((cell) => cell.trim()));
}

function restore(page, name) {
  page.link.open("restore", async () => [{ name, is_free: await page.store.claim(name) }]);
}

function savedWork(page, parent) {
  const { link, store } = page;
  const content = box(parent, "");
  const remove = (names, question) => confirm(question) && link.post({ action: "delete", names });
  parent.ontoggle = () => parent.open && link.post({ action: "list" });
  link.watch(["offers"], () => {
    const { folder, list } = link.parts.offers;
    content.replaceChildren();
    paragraphs(content, [`Your work is saved as you go, in the folder ${folder}. A file, an example or a kept case opens as a new entry. An entry that you open here goes on being saved, with its own kept cases.`]);
    if (!list.length) return;
    const rows = list.map(({ id, name, text, when }) => [id === store.work.id ? `${name} (on this page)` : name, text, when]);
    resultTable(content, { headers: ["Plant", "What it holds", "Saved", ""], rows, texts: [true, true, true] }).forEach((line, at) => {
      const { id, name, when } = list[at];
      const cell = element(line, "td", { className: "hensnb-tools" });
      button(cell, "Open", () => restore(page, id)).setAttribute("aria-label", `Open ${name} of ${when}`);
      button(cell, "Delete", () => remove([id], `Delete ${name} of ${when}?`)).setAttribute("aria-label", `Delete ${name} of ${when}`);
    });
    button(content, "Delete all saved work", () => remove(list.map(({ id }) => id), "Delete all saved work from this machine?"));
  });
}

// A file that cannot be read yet. The answers and the corrected cells are a part of the work.
function fileQuestion(page, parent) {
  const { link, store } = page;
  const doubt = element(parent, "p", { className: "hensnb-doubt" });
  const columns = box(parent, "hensnb-columns");
  const cells = box(columns, "hensnb-main");
  const side = box(columns, "hensnb-side");
  const choices = box(side, "hensnb-choices");
  const sheets = labelled(side, "Showing", "select");
  const tools = box(side, "hensnb-row");
  let open = {}; // what the page shows of the present file
  const back = button(tools, "Undo the last answer", () => page.change((_, work) => work.file.answers.pop()));
  button(tools, "Leave this file", () => page.change((_, work) => (work.file = null)));
  sheets.onchange = showSheet;

  // The sheet as the kernel last sent it, under the cells that have been typed.
  function rowsOf(index, { top, left, labels, rows }) {
    const now = link.parts.file?.sheets[index];
    const shown = structuredClone(now?.top === top && now.left === left ? now.rows : rows);
    for (const [own, row, column, block] of store.work.file?.typed ?? []) {
      if (own === index && row >= top && column >= left) writeBlock(shown, labels.length, row - top, column - left, block);
    }
    return shown;
  }

  function showSheet() {
    const index = Number(sheets.value);
    const sheet = link.parts.file.sheets[index];
    if (!sheet) return cells.replaceChildren();
    const { top, left, labels } = sheet;
    const shape = JSON.stringify([index, top, left, labels.length]);
    if (open.index !== index || (open.shape !== shape && !cells.contains(document.activeElement))) {
      cells.replaceChildren();
      Object.assign(open, { shape, index, left });
      open.grid = new Grid(cells, {
        title: "File",
        labels,
        texts: labels.length,
        first: top,
        rows: () => rowsOf(index, sheet),
        write: (at, column, block, continues) => {
          const typed = [index, top + at, left + column, block];
          store.edit((_, { file }) => file.typed.splice(continues ? -1 : file.typed.length, 1, typed), continues);
        },
        commit: () => link.sync(),
      });
    }
    open.grid.show();
    open.grid.mark(sheet.marked && [sheet.marked[0], sheet.marked[1] === null ? null : sheet.marked[1] - open.left]);
  }

  function showChoices(file) {
    // Buttons that stay the same are kept, so that no click on one is lost, and no typed answer.
    const wanted = JSON.stringify([file.choices, Boolean(file.doubt)]);
    if (open.choices === wanted) return;
    open.choices = wanted;
    choices.replaceChildren();
    const accept = store.work.file.is_network ? "Use these exchangers" : "Open this plant";
    if (!file.doubt) button(choices, accept, () => link.open("accept"), "hensnb-primary");
    for (const own of file.choices) {
      const input = own.box && labelled(choices, own.box, "input", { type: "text", value: open.answers[own.box] ?? own.example });
      const answer = () => {
        const isRetyped = ({ arguments: other }) => JSON.stringify(other) === JSON.stringify(own.arguments);
        const given = { arguments: own.arguments, ...(input ? { text: input.value } : {}) };
        store.edit((_, work) => (work.file.answers = [...work.file.answers.filter((other) => !isRetyped(other)), given]));
        link.open("accept");
      };
      if (input) {
        input.oninput = () => (open.answers[own.box] = input.value);
        onEnter(input, answer);
      }
      button(choices, own.label, answer, "hensnb-primary");
    }
  }

  function show() {
    const file = link.parts.file;
    parent.hidden = !file || file.key !== store.work.file?.key;
    if (parent.hidden) return (open = {});
    if (file.key !== open.key) {
      open = { key: file.key, answers: {} };
      page.showStep(0);
    }
    doubt.textContent = file.doubt || `${store.work.file.name} can be read now.`;
    doubt.classList.toggle("hensnb-error", Boolean(file.doubt));
    doubt.setAttribute("role", file.doubt ? "alert" : "status");
    back.hidden = !store.work.file.answers.length;
    setChoices(sheets, file.sheets.map((sheet, at) => [`${at}`, `sheet ${sheet.title}`]));
    sheets.parentElement.hidden = file.sheets.length < 2;
    // The grid follows each new question to its sheet, but not from under a cell that is half typed.
    if (file.doubt !== open.doubt && !open.grid?.isBeingTypedIn) {
      open.doubt = file.doubt;
      sheets.value = file.asked_sheet ?? (sheets.value || 0);
    }
    showChoices(file);
    showSheet();
  }

  link.watch(["file"], show);
  page.onEdit(show);
  page.onFill(cells, () => open.grid?.show(true));
}

function targetsStep(page, panel) {
  page.result(panel, "targets", "The targets appear when the tables can be read.", (content, part) => {
    tiles(content, part.tiles);
    paragraphs(content, [part.text]);
    const pair = box(content, "hensnb-pair");
    for (const [title, drawn] of Object.entries(part.pictures)) picture(pair, drawn, title);
    paragraphs(folded(content, "What was read and assumed"), part.notes, "hensnb-quiet");
  });
}
