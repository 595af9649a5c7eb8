// The frame of the page: its steps, its status line and its messages.

const STEPS = { Plant: plantStep, Targets: targetsStep, Network: networkStep, Changes: changesStep, Report: reportStep };
const LOST = "The page has lost the server, so the results are greyed. You can go on typing: your edits are kept, and are worked out when it is back.";

class Page {
  constructor(root, store, link) {
    Object.assign(this, { root, store, link, texts: link.parts.texts, grids: {}, fillers: [], editors: [], results: [], guarded: [], refusal: "" });
    const top = box(root, "hensnb-top");
    element(top, "h2", { textContent: "hensnb" });
    this.makeSteps(top);
    this.makeTools(box(top, "hensnb-row"));
    this.makeStatus(box(root, "hensnb-status"));
    this.panels = Object.keys(STEPS).map((name) => {
      const panel = box(root, "hensnb-panel");
      panel.setAttribute("role", "tabpanel");
      panel.setAttribute("aria-label", `The step ${name}`);
      return panel;
    });
    // The messages lie over the foot of the page, so that none moves a table while the user types.
    this.messages = box(root, "hensnb-messages");
    Object.values(STEPS).forEach((build, at) => build(this, this.panels[at]));
    this.showStep(0);

    store.changed = (fillAll) => {
      this.refusal = "";
      this.fillers = this.fillers.filter(([control]) => root.contains(control));
      if (fillAll) this.fillers.forEach(([, fill]) => fill());
      this.editors.forEach((show) => show());
      this.showState();
    };
    link.onConnection = () => this.showState();
    link.watch(["status", "fresh", "seen", "saved", "messages", "file"], () => this.showState());
    root.onkeydown = (event) => this.press(event);
  }

  makeSteps(parent) {
    const list = box(parent, "hensnb-steps");
    list.setAttribute("role", "tablist");
    this.tabs = Object.keys(STEPS).map((name, at) => {
      const tab = button(list, `${at + 1} ${name}`, () => this.showStep(at));
      tab.setAttribute("role", "tab");
      tab.onkeydown = ({ key }) => {
        const next = at + ({ ArrowRight: 1, ArrowLeft: -1 }[key] ?? NaN);
        if (!this.tabs[next]) return;
        this.showStep(next);
        this.tabs[next].focus();
      };
      return tab;
    });
  }

  makeTools(tools) {
    this.savedText = element(tools, "span", { className: "hensnb-quiet" });
    this.undo = button(tools, "Undo", () => this.travel("undo"));
    this.redo = button(tools, "Redo", () => this.travel("redo"));
    const keep = button(tools, "Keep this case", () => {
      this.store.own();
      this.link.act("keep");
    });
    this.whileFresh("network", [keep]);
    this.link.watch(["kept"], () => {
      const count = this.link.parts.kept?.labels.length;
      this.tabs.at(-1).textContent = count ? `5 Report (${count} kept)` : "5 Report";
    });
  }

  makeStatus(line) {
    this.statusText = element(line, "span");
    this.statusText.setAttribute("role", "status");
    this.bar = element(line, "progress", { max: 1 });
    this.stop = button(line, "Stop", () => this.link.post({ action: "stop" }));
    this.longer = button(line, "Search longer", () => this.link.act("longer"));
  }

  showStep(chosen) {
    this.tabs.forEach((tab, at) => {
      tab.setAttribute("aria-selected", at === chosen);
      tab.tabIndex = at === chosen ? 0 : -1;
      this.panels[at].hidden = at !== chosen;
    });
  }

  press(event) {
    const key = event.key.toLowerCase();
    if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || this.link.parts.file) return;
    event.preventDefault();
    event.stopPropagation();
    this.travel(key === "y" || event.shiftKey ? "redo" : "undo");
  }

  travel(direction) {
    if (this.store[direction]()) this.link.sync();
  }

  // Make one finished change to the case, and send it.
  change(edit, fillAll = false) {
    this.store.edit(edit);
    if (fillAll) this.store.changed(true);
    this.link.sync();
  }

  // Call `fill` now, and whenever a whole case replaces the one on the page.
  onFill(control, fill) {
    this.fillers.push([control, fill]);
    fill();
  }

  onEdit(show) {
    this.editors.push(show);
    show();
  }

  // Draw one part of the view whenever it changes. It is greyed while it is for other inputs.
  result(parent, name, whileEmpty, draw) {
    const content = box(parent, "hensnb-result");
    this.results.push([name, content]);
    this.link.watch([name], () => {
      const focused = content.contains(document.activeElement) && document.activeElement.getAttribute("aria-label");
      content.replaceChildren();
      if (this.link.parts[name]) draw(content, this.link.parts[name]);
      else paragraphs(content, whileEmpty ? [whileEmpty] : [], "hensnb-quiet");
      if (focused) [...content.querySelectorAll("button")].find((own) => own.getAttribute("aria-label") === focused)?.focus();
    });
  }

  // These controls need a result. One that is only a moment behind will do, as each action carries its inputs.
  whileFresh(name, controls) {
    this.guarded.push(...controls.map((control) => [name, control]));
  }

  downloadButton(parent, label, details = {}, text = label) {
    const own = button(parent, `↓ ${text}`, async () => {
      if (own.isBusy) return;
      Object.assign(own, { isBusy: true, textContent: "Preparing…" });
      const error = await this.link.download({ label, ...details });
      Object.assign(own, { isBusy: false, textContent: `↓ ${text}` });
      this.refuse(error ? `The download failed. ${error}` : "");
    });
    return own;
  }

  refuse(text) {
    this.refusal = text;
    this.showState();
  }

  showState() {
    const { store, link } = this;
    const { status, fresh, seen, saved, messages, file } = link.parts;
    const isCurrent = !link.isLost && store.isAt(seen);
    for (const [name, content] of this.results) content.classList.toggle("hensnb-stale", !(isCurrent && fresh[name]));
    for (const [name, control] of this.guarded) control.disabled = link.isLost || !fresh[name];
    let text = isCurrent ? status.text : "Waiting for your edit to be worked out.";
    if (file) text = `${file.name} is not open yet.`;
    this.statusText.textContent = link.isLost ? "Not connected." : text;
    this.bar.hidden = this.stop.hidden = link.isLost || !status.is_running;
    this.bar.value = status.done;
    this.longer.hidden = link.isLost || !status.can_search || Boolean(file);
    this.undo.disabled = !store.past.length;
    this.redo.disabled = !store.future.length;
    if (saved && !saved.error) store.confirm(saved);
    const isOnDisk = store.isAt(saved) && !saved.error;
    this.savedText.textContent = !store.work.id ? "" : isOnDisk ? "Saved" : link.isLost ? "Kept in this browser" : "Saving…";

    const errors = [link.isLost && LOST, this.refusal, saved?.error, !link.isLost && messages.error].filter(Boolean);
    const notes = link.isLost ? [] : messages.notes.filter((note) => !this.dismissed?.includes(note));
    if (this.messages.shown === JSON.stringify([errors, notes])) return;
    this.messages.shown = JSON.stringify([errors, notes]);
    this.messages.replaceChildren();
    for (const textContent of errors) element(this.messages, "p", { textContent, className: "hensnb-error" }).setAttribute("role", "alert");
    paragraphs(this.messages, notes, "hensnb-note");
    if (!notes.length) return;
    button(this.messages.lastChild, "Hide these notes", () => {
      this.dismissed = messages.notes;
      this.showState();
    });
  }
}

function render({ model, el }) {
  const root = box(el, "hensnb-page tex2jax_ignore mathjax_ignore");
  root.dataset.lmSuppressShortcuts = "true"; // or JupyterLab could take a key as a command
  const waiting = element(root, "p", { textContent: "Starting the explorer…" });
  const store = new Store();
  const link = new Link(model, store);
  link.onConnection = () => (waiting.textContent = "The explorer's kernel is not answering yet. In a notebook, run its cell again.");
  link.greet().then(() => {
    waiting.remove();
    new Page(root, store, link);
  });
  return () => {
    link.close();
    store.release();
  };
}

export default { render };
