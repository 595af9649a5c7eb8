// Small pieces of the page. A text only ever goes into a value or a textContent, so none can become markup.

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function box(parent, className) {
  return element(parent, "div", { className });
}

function paragraphs(parent, texts, className = "") {
  for (const textContent of texts) element(parent, "p", { textContent, className });
}

function heading(parent, textContent) {
  element(parent, "h3", { textContent });
}

// The second click of a double click does nothing.
function button(parent, textContent, action, className = "") {
  const onclick = (event) => {
    if (event.detail < 2) action();
  };
  return element(parent, "button", { type: "button", textContent, className, onclick });
}

function onEnter(input, action) {
  input.onkeydown = (event) => {
    if (event.key === "Enter") action();
  };
}

function folded(parent, title) {
  const details = element(parent, "details");
  element(details, "summary", { textContent: title });
  return details;
}

function unfoldTo(inner) {
  for (let own = inner.closest("details"); own; own = own.parentElement.closest("details")) own.open = true;
}

function labelled(parent, text, tag, properties = {}) {
  const label = element(parent, "label", { className: "hensnb-field" });
  element(label, "span", { textContent: text });
  const control = element(label, tag, properties);
  control.setAttribute("aria-label", text);
  return control;
}

// Give a menu its [value, text] choices, and keep what was chosen if that is still there.
function setChoices(menu, choices) {
  if (menu.shown === JSON.stringify(choices)) return;
  menu.shown = JSON.stringify(choices);
  const chosen = menu.value;
  menu.replaceChildren();
  for (const [value, textContent] of choices) element(menu, "option", { value, textContent });
  if (choices.some(([value]) => value === chosen)) menu.value = chosen;
}

function tiles(parent, pairs) {
  const row = box(parent, "hensnb-tiles");
  for (const [label, figure] of pairs) element(element(row, "div", { textContent: label }), "b", { textContent: figure });
}

// Draw a table of results, and return its rows.
function resultTable(parent, { headers, rows, texts }) {
  const table = element(box(parent, "hensnb-wide"), "table", { className: "hensnb-table" });
  const fill = (line, tag, cells) => {
    cells.forEach((textContent, at) => element(line, tag, { textContent, className: texts[at] ? "hensnb-text" : "" }));
    return line;
  };
  if (headers.length) fill(element(element(table, "thead"), "tr"), "th", headers);
  const body = element(table, "tbody");
  return rows.map((cells) => fill(element(body, "tr"), "td", cells));
}

// Draw a picture no larger than the window allows, and no smaller than can be read. Returns its frame.
function picture(parent, { png, inches }, alt) {
  const frame = box(box(parent, "hensnb-wide"), "hensnb-picture");
  const [width, height] = inches;
  frame.style.width = `max(${68 * width}px, min(100%, ${125 * width}px, (100vh - 290px) * ${width / height}))`;
  element(frame, "img", { src: `data:image/png;base64,${png}`, alt });
  return frame;
}

function fileButton(parent, text, accept, take, className = "") {
  const chooser = element(parent, "input", { type: "file", accept, hidden: true });
  chooser.onchange = () => {
    const [file] = chooser.files;
    if (file) take(file);
    chooser.value = ""; // so that the same file can be chosen again, once it is corrected
  };
  return button(parent, text, () => chooser.click(), className);
}
