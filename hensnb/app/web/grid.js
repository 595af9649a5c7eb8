// A table of text boxes with the keys of a spreadsheet. It never waits for the kernel.
//
// Its source has:
//   title, labels   the table's name and its column headers
//   rows()          the cells, as lists of texts
//   first           the number of the first row. A row 0 holds the units.
//   texts           how many columns, from the left, hold names and not numbers
//   grows           whether an empty row always follows the last
//   write(at, column, block, continues)   put cells in, at a row's index
//   commit(at, column, before)            the user has left a cell that was changed
//   remove(at), refuse(text)              optional

const PAGE_ROWS = 60;

class Grid {
  constructor(parent, source) {
    this.source = source;
    this.page = 0;
    this.marked = null;
    this.el = box(parent, "hensnb-grid");
    this.scroller = box(this.el, "hensnb-scroll");
    const table = element(this.scroller, "table");
    const head = element(element(table, "thead"), "tr");
    for (const textContent of ["", ...source.labels, ""]) element(head, "th", { textContent });
    this.body = element(table, "tbody");
    this.pager = box(this.el, "hensnb-row");
    this.exit = element(this.el, "span", { tabIndex: -1 });
    this.show(true);
  }

  get length() {
    const rows = this.source.rows();
    return rows.length + (this.source.grows && (rows.length < 2 || rows.at(-1).some(Boolean)) ? 1 : 0);
  }

  // Fill the boxes. Unless `all` are to be, the one that is being typed in is left alone.
  show(all = false) {
    const rows = this.source.rows();
    const pages = Math.ceil(this.length / PAGE_ROWS);
    this.page = Math.max(Math.min(this.page, pages - 1), 0);
    const start = this.page * PAGE_ROWS;
    const focused = [...this.body.children].findIndex((line) => line.contains(document.activeElement));
    const count = Math.max(Math.min(this.length - start, PAGE_ROWS), focused + 1);
    while (this.body.children.length > count) this.body.lastChild.remove();
    while (this.body.children.length < count) this.addRow();
    [...this.body.children].forEach((line, offset) => this.fill(line, start + offset, rows[start + offset], all));
    if (this.pager.shown === `${this.page} ${pages}`) return;
    this.pager.shown = `${this.page} ${pages}`;
    this.pager.replaceChildren();
    if (pages < 2) return;
    button(this.pager, "Earlier rows", () => this.turn(this.page - 1)).disabled = this.page === 0;
    element(this.pager, "span", { textContent: `page ${this.page + 1} of ${pages}` });
    button(this.pager, "Later rows", () => this.turn(this.page + 1)).disabled = this.page + 1 === pages;
    button(this.pager, "Last rows", () => this.turn(pages - 1)).disabled = this.page + 1 === pages;
  }

  turn(page) {
    if (this.body.contains(document.activeElement)) document.activeElement.blur();
    this.page = page;
    this.show(true);
  }

  fill(line, at, cells, all) {
    const { title, labels, first, texts, remove } = this.source;
    const number = first + at;
    const isUnits = number === 0 && this.source.grows;
    line.at = at;
    line.className = isUnits ? "hensnb-units" : "";
    line.firstChild.textContent = isUnits ? "unit" : number;
    line.boxes.forEach((input, column) => {
      const text = (cells?.[column] ?? "").replace(/[\r\n]+/g, " ");
      if (all || input.before === null) {
        if (input.value !== text) input.value = text;
        input.before = null;
      }
      input.title = text.length > 12 ? text : "";
      input.disabled = isUnits && column < texts;
      input.setAttribute("aria-label", `${title}, ${isUnits ? "unit" : `row ${number}`}, ${labels[column]}`);
      const [numbers, markedColumn] = this.marked ?? [[], -1];
      input.setAttribute("aria-invalid", (numbers?.includes(number) ?? true) && (markedColumn ?? column) === column);
    });
    const cross = line.lastChild.firstChild;
    cross.hidden = !remove || isUnits || !cells;
    cross.title = `Remove row ${number} of ${title}`;
    cross.setAttribute("aria-label", cross.title);
  }

  get isBeingTypedIn() {
    return this.body.contains(document.activeElement) && document.activeElement.before != null;
  }

  // Mark the [numbers of rows, column] that an error is about; null for either means all of them.
  mark(marked) {
    if (JSON.stringify(marked) === JSON.stringify(this.marked)) return;
    this.marked = marked;
    this.show();
    if (!this.el.contains(document.activeElement)) this.reveal();
  }

  // Bring the first marked cell into view.
  reveal(takesFocus = false) {
    const page = Math.floor(((this.marked?.[0]?.[0] ?? NaN) - this.source.first) / PAGE_ROWS);
    if (page >= 0 && page !== this.page) this.turn(page);
    const cell = this.body.querySelector('[aria-invalid="true"]:enabled');
    cell?.scrollIntoView({ block: "nearest", inline: "nearest" });
    if (takesFocus) cell?.select();
    if (takesFocus) cell?.focus();
  }

  addRow() {
    const line = element(this.body, "tr");
    element(line, "th");
    line.boxes = this.source.labels.map((_, column) => {
      const className = column < this.source.texts ? "hensnb-text" : "";
      const input = element(element(line, "td"), "input", { type: "text", spellcheck: false, className });
      input.before = null; // while it is being typed in, the text that it had
      input.oninput = () => {
        const continues = input.before !== null;
        input.before ??= this.source.rows()[line.at]?.[column] ?? "";
        this.source.write(line.at, column, [[input.value]], continues);
        this.show();
      };
      input.onblur = () => this.commit(line, column);
      input.onpointerdown = () => (this.runStart = null);
      input.onpaste = (event) => this.paste(event, line, column);
      input.onkeydown = (event) => this.press(event, line, column);
      return input;
    });
    button(element(line, "td"), "×", () => this.remove(line)).tabIndex = -1;
  }

  commit(line, column) {
    const input = line.boxes[column];
    if (input.before === null) return;
    const before = input.before;
    input.before = null;
    this.source.commit(line.at, column, before);
  }

  remove(line) {
    if (!this.source.remove || line.at === 0 || line.at >= this.source.rows().length) return;
    this.source.remove(line.at);
    this.show(true);
  }

  paste(event, line, column) {
    const text = event.clipboardData.getData("text/plain").replace(/\r\n?/g, "\n").replace(/\n+$/, "");
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    let block = blockOf(text);
    if (this.source.grows) {
      const refusal = whyNotPasted(block, this.source.labels.length - column, line.at);
      if (refusal) return this.source.refuse(`${refusal} Nothing was changed.`);
      block = withDecimalPoints(block, Math.max(this.source.texts - column, 0));
    }
    line.boxes[column].before = null;
    this.source.write(line.at, column, block, false);
    this.source.commit(line.at, column, null, block);
    this.show(true);
  }

  go(at, column) {
    if (at < 0 || at >= this.length || column < 0 || column >= this.source.labels.length) return false;
    if (Math.floor(at / PAGE_ROWS) !== this.page) this.turn(Math.floor(at / PAGE_ROWS));
    const input = this.body.children[at % PAGE_ROWS].boxes[column];
    if (input.disabled) return false;
    input.focus();
    input.select();
    return true;
  }

  press(event, line, column) {
    const input = line.boxes[column];
    const { key, shiftKey } = event;
    if (event.isComposing || event.altKey) return;
    if (event.ctrlKey || event.metaKey) {
      if (key !== "Delete") return;
      event.preventDefault();
      return this.remove(line);
    }
    const isWhole = input.selectionStart === 0 && input.selectionEnd === input.value.length;
    const last = this.source.labels.length - 1;
    const runStart = this.runStart;
    if (key === "Escape") {
      if (input.before === null) return this.exit.focus(); // so that Tab leaves the table
      input.value = input.before;
      this.source.write(line.at, column, [[input.before]], true);
      this.commit(line, column);
      input.select();
    } else if (key === "Tab") {
      const step = shiftKey ? -1 : 1;
      const wraps = column === (shiftKey ? 0 : last);
      this.runStart = wraps || shiftKey ? null : (runStart ?? column);
      if (!(wraps ? this.go(line.at + step, last - column) : this.go(line.at, column + step))) return;
    } else if (["Enter", "ArrowDown", "ArrowUp"].includes(key)) {
      // After a run of tabs, Enter goes back to the column where the run began.
      const isUp = key === "ArrowUp" || (key === "Enter" && shiftKey);
      this.runStart = null;
      this.commit(line, column);
      if (!this.go(line.at + (isUp ? -1 : 1), key === "Enter" ? (runStart ?? column) : column)) input.select();
    } else if (key === "ArrowLeft" && !shiftKey && (isWhole || input.selectionEnd === 0)) {
      this.runStart = null;
      this.go(line.at, column - 1);
    } else if (key === "ArrowRight" && !shiftKey && (isWhole || input.selectionStart === input.value.length)) {
      this.runStart = null;
      this.go(line.at, column + 1);
    } else if (key === "F2") {
      input.setSelectionRange(input.value.length, input.value.length);
    } else {
      return;
    }
    event.preventDefault();
  }
}

// Return the cells that a spreadsheet has put on the clipboard. A cell in quotes may hold tabs and lines.
function blockOf(text) {
  const block = [[]];
  for (const [, quoted, plain, end] of text.matchAll(/(?:"((?:[^"]|"")*)"(?=[\t\n]|$)|([^\t\n]*))([\t\n]|$)/g)) {
    block.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).trim());
    if (!end) break;
    if (end === "\n") block.push([]);
  }
  return block;
}

function whyNotPasted(block, room, at) {
  const hasNumber = (cells) => cells.some((cell) => /^[-+]?[.,]?\d/.test(cell));
  if (block.some((cells) => cells.length > room)) {
    return "The pasted cells pass the last column. Copy fewer columns, or start farther to the left.";
  }
  if (at > 0 && block.some(hasNumber) && !hasNumber(block[0]) && block[0].filter(Boolean).length > 1) {
    return "The pasted cells start with a header. Copy the rows alone, or use the box for a whole table.";
  }
  return "";
}

// If the block's own numbers prove which mark is decimal, write them all with a point and no thousands.
function withDecimalPoints(block, firstNumeric) {
  const forms = { ".": /^-?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?$/, ",": /^-?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?$/ };
  const numbers = block.flatMap((cells) => cells.slice(firstNumeric));
  const proves = (mark, other) => numbers.some((cell) => forms[mark].test(cell) && !forms[other].test(cell));
  if (proves(".", ",") === proves(",", ".")) return block;
  const [mark, thousands] = proves(".", ",") ? [".", ","] : [",", "."];
  const plain = (cell) => (forms[mark].test(cell) ? cell.replaceAll(thousands, "").replace(mark, ".") : cell);
  return block.map((cells) => cells.map((cell, column) => (column < firstNumeric ? cell : plain(cell))));
}

function writeBlock(rows, width, at, column, block) {
  while (rows.length < at + block.length) rows.push(Array(width).fill(""));
  block.forEach((cells, down) => cells.forEach((cell, across) => (rows[at + down][column + across] = cell)));
}
