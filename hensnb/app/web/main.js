// The frame of the page: its steps, its status line and its messages.

const STEPS = { Plant: plantStep, Targets: targetsStep, Network: networkStep, Changes: changesStep, Report: reportStep };
const LOST = "The page has lost the server, so the results are greyed. You can go on typing: your edits are kept, and are worked out when it is back.";

class Page {
  constructor(root, store, link) {
    Object.assign(this, { root, store, link, texts: link.parts.texts, grids: {}, fillers: [], editors: [], results: [], guarded: [], lastFresh: {}, slots: {}, refusal: ["", ""] });
    const top = box(root, "hensnb-top");
    element(top, "h2", { textContent: "hensnb" });
    this.makeSteps(top);
    this.makeTools(box(top, "hensnb-row"));
    this.makeStatus(box(root, "hensnb-status"));
    this.body = box(root, "hensnb-body");
    this.panels = Object.keys(STEPS).map((name) => {
      const panel = box(this.body, "hensnb-panel");
      panel.setAttribute("role", "tabpanel");
      panel.setAttribute("aria-label", `The step ${name}`);
      return panel;
    });
    // The steps scroll above these messages, so they cover nothing, and move no table.
    this.messages = box(root, "hensnb-messages");
    Object.values(STEPS).forEach((build, at) => build(this, this.panels[at]));
    this.showStep(0);

    store.changed = (fillAll) => {
      this.refusal = ["", ""];
      this.fillers = this.fillers.filter(([control]) => root.contains(control));
      if (fillAll) this.fillers.forEach(([, fill]) => fill());
      this.editors.forEach((show) => show());
      this.showState();
    };
    link.onChange = (refusal) => (refusal ? this.refuse(refusal) : this.showState());
    link.watch(["status", "fresh", "seen", "saved", "messages", "file"], () => this.showState());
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
      const key = randomName();
      this.store.edit((_, work) => work.kept.push(key));
      this.link.act("keep", { key });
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
    this.stop = button(line, "Stop", () => this.search("stop"));
    this.longer = button(line, "Search longer", () => {
      if (this.store.case.edits.base) this.store.edit((of) => (of.edits = {})); // or a kept network would stay
      this.search("longer");
    });
  }

  // Start or stop a search. What it finds is worth saving, also for the untouched example.
  search(action) {
    this.store.own();
    this.link.act(action);
  }

  showStep(chosen) {
    this.tabs.forEach((tab, at) => {
      tab.setAttribute("aria-selected", at === chosen);
      tab.tabIndex = at === chosen ? 0 : -1;
      this.panels[at].hidden = at !== chosen;
    });
    this.body.scrollTop = 0;
    this.showMessages();
  }

  travel(direction) {
    if (!this.link.opening && this.store[direction]()) this.link.sync();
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

  // Make a place for the errors that are about something. `reveal` leads the user to it.
  slot(about, parent, reveal = null) {
    const slot = (this.slots[about] = box(parent, "hensnb-slot"));
    slot.reveal = reveal ?? (() => slot.scrollIntoView({ block: "nearest" }));
    return slot;
  }

  refuse(text, about = "") {
    this.refusal = [text, about];
    this.showState();
  }

  showState() {
    const { store, link } = this;
    const { status, fresh, seen, saved } = link.parts;
    const { file } = store.work;
    const isCurrent = !link.isLost && !link.opening && store.isAt(seen);
    for (const [name, content] of this.results) content.classList.toggle("hensnb-stale", !(isCurrent && fresh[name] && !file));
    // Pressing a button leaves a box, and so sends its edit. To disable the button while that is worked out would lose the click.
    if (isCurrent) this.lastFresh = fresh;
    if (link.opening) this.lastFresh = {};
    for (const [name, control] of this.guarded) control.disabled = link.isLost || Boolean(link.opening || file) || !(fresh[name] || this.lastFresh[name]);
    this.setWaiting(Boolean(link.opening));
    let text = isCurrent ? status.text : "Waiting for your edit to be worked out.";
    if (link.hasUnsent && store.work.revision) text = "Press Enter, or leave the box, to work your edit out.";
    if (file) text = `${file.name} is not open yet.`;
    if (link.opening) text = "Opening…";
    this.statusText.textContent = this.statusText.title = link.isLost ? "Not connected." : text;
    this.bar.hidden = this.stop.hidden = link.isLost || !status.is_running;
    this.bar.value = status.done;
    this.longer.hidden = link.isLost || !status.can_search || Boolean(link.opening || file);
    this.undo.disabled = !store.past.length || Boolean(link.opening);
    this.redo.disabled = !store.future.length || Boolean(link.opening);
    if (saved && !saved.error) store.confirm(saved);
    let whereItIs = link.isLost || link.hasUnsent || saved?.error ? "Kept in this browser" : "Saving…";
    if (saved && store.isAt(saved) && !saved.error) whereItIs = "Saved";
    this.savedText.textContent = store.work.id && saved ? whereItIs : "";
    this.showMessages();
  }

  // While other work is being opened, keys and clicks go nowhere.
  setWaiting(isWaiting) {
    if (isWaiting === this.body.inert) return;
    if (isWaiting) this.focusedBefore = document.activeElement;
    this.body.inert = isWaiting;
    if (!isWaiting && this.focusedBefore.matches("button, select")) this.focusedBefore.focus({ preventScroll: true });
  }

  // An error stands in its own slot. If that is in another step, it stands at the foot, with a way there.
  showMessages() {
    const { link } = this;
    const { messages, saved } = link.parts;
    const general = [link.isLost && LOST, saved?.error].map((text) => [text, ""]);
    const errors = [...general, this.refusal, [!link.isLost && !this.store.work.file && messages.error, messages.about]].filter(([text]) => text);
    const notes = link.isLost ? [] : messages.notes.filter((note) => !this.dismissed?.includes(note));
    const wanted = JSON.stringify([errors, notes, this.panels.map((panel) => panel.hidden)]);
    if (this.messages.shown === wanted) return;
    this.messages.shown = wanted;
    for (const place of [this.messages, ...Object.values(this.slots)]) place.replaceChildren();
    paragraphs(this.messages, notes, "hensnb-note");
    if (notes.length) {
      button(this.messages.lastChild, "Hide these notes", () => {
        this.dismissed = messages.notes;
        this.showMessages();
      });
    }
    for (const [textContent, about] of errors) {
      const slot = Object.hasOwn(this.slots, about) ? this.slots[about] : null;
      const isHere = slot && !slot.closest("[hidden]");
      const alert = element(isHere ? slot : this.messages, "p", { textContent, className: "hensnb-error" });
      alert.setAttribute("role", "alert");
      if (isHere) unfoldTo(slot);
      else this.messages.prepend(alert);
      if (slot && (!isHere || slot.hasCells)) button(alert, "Show me", () => this.reveal(slot));
      alert.scrollIntoView({ block: "nearest" });
      if (!isHere) continue;
      // The box that is being typed in stays in view. Otherwise, the one that the error names does.
      if (this.body.contains(document.activeElement) && document.activeElement.matches("input")) document.activeElement.scrollIntoView({ block: "nearest" });
      else slot.reveal(false);
    }
  }

  reveal(slot) {
    this.showStep(this.panels.findIndex((panel) => panel.contains(slot)));
    slot.reveal(true);
  }
}

// The page takes every key from the time that it is clicked, until something else is. The focus may by then
// have left it: a control can be removed or disabled, and JupyterLab moves the focus to the notebook's cell.
function ownKeys(root, travel, signal) {
  let isOurs = "voila" in document.body.dataset;
  let control = root;
  const isAround = (target) => target.contains(root);
  const follow = ({ type, target }) => {
    if (root.contains(target)) [isOurs, control] = [true, type === "focusin" ? target : root];
    else if (type === "pointerdown" || !isAround(target)) isOurs = "voila" in document.body.dataset;
  };
  const press = (event) => {
    const isInside = root.contains(event.target);
    if (!isInside && !(isOurs && isAround(event.target) && root.checkVisibility())) return;
    const key = event.key?.toLowerCase();
    if ((event.ctrlKey || event.metaKey) && ["z", "y"].includes(key)) {
      event.preventDefault();
      event.stopImmediatePropagation();
      travel(key === "y" || event.shiftKey ? "redo" : "undo");
    } else if (!isInside) {
      event.stopImmediatePropagation();
      if (key !== "tab") (control.matches("button, select, summary") && root.contains(control) ? control : root).focus({ preventScroll: true });
    }
  };
  for (const [type, take] of [["pointerdown", follow], ["focusin", follow], ["keydown", press]]) window.addEventListener(type, take, { capture: true, signal });
  for (const type of ["keydown", "keyup", "focusin"]) root.addEventListener(type, (event) => event.stopPropagation());
  root.addEventListener("beforeinput", (event) => {
    if (!event.inputType.startsWith("history")) return; // from the browser's own menu
    event.preventDefault();
    travel(event.inputType === "historyRedo" ? "redo" : "undo");
  });
}

function render({ model, el }) {
  const root = box(el, "hensnb-page tex2jax_ignore mathjax_ignore");
  root.tabIndex = -1; // so that a click on a heading or a picture leaves the focus on the page
  root.dataset.lmSuppressShortcuts = "true"; // or JupyterLab could take a key as a command
  const waiting = element(root, "p", { textContent: "Starting the explorer…" });
  const store = new Store();
  const link = new Link(model, store);
  const closing = new AbortController();
  link.onChange = () => (waiting.textContent = "The explorer's kernel is not answering yet. In a notebook, run its cell again.");
  link.greet().then(() => {
    waiting.remove();
    const page = new Page(root, store, link);
    ownKeys(root, (direction) => page.travel(direction), closing.signal);
  });
  return () => {
    closing.abort();
    link.close();
    store.release();
  };
}

export default { render };
