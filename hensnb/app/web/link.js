// The connection to the kernel: requests, the parts of the view that come back, and whether it answers at all.

const PIECE = 1_000_000; // Jupyter's web socket would silently drop one large message
const PING_MS = 1500;
const PINGS_BEFORE_LOST = 4;
const NEEDS_THE_SERVER = "Nothing was opened, because the server is not answering. Try again when it is back.";

class Link {
  constructor(model, store) {
    this.model = model;
    this.store = store;
    this.parts = {};
    this.watchers = [];
    this.downloads = new Map();
    this.opening = null; // the request whose answer may put other work on the page
    this.unanswered = 0;
    this.isLost = false;
    this.sent = "";
    this.onChange = () => {};
    this.receive = this.receive.bind(this);
    model.on("msg:custom", this.receive);
    this.timer = setInterval(() => this.ping(), PING_MS);
  }

  close() {
    clearInterval(this.timer);
    this.model.off("msg:custom", this.receive);
  }

  // Call `draw` now, and whenever one of these parts changes.
  watch(names, draw) {
    this.watchers.push([names, draw]);
    draw();
  }

  post(request, bytes = new Uint8Array(0), size = bytes.length) {
    const id = randomName();
    try {
      for (let at = 0; at === 0 || at < bytes.length; at += PIECE) {
        const last = at + PIECE >= bytes.length;
        const pieces = bytes.length ? [bytes.slice(at, at + PIECE).buffer] : [];
        this.model.send({ ...(last ? request : {}), id, size, last }, undefined, pieces);
      }
    } catch {
      this.setLost(true);
    }
    return id;
  }

  // Ask for an action on the work as it is at this moment.
  act(action, details = {}, ...content) {
    const work = structuredClone(this.store.work);
    this.sent = `${work.id} ${work.revision}`;
    return this.post({ action, ...details, work }, ...content);
  }

  // Ask for an action that opens other work. The page takes no input until the kernel has answered.
  // `prepare` may take time, and gives the arguments that follow `action` in a call of `act`.
  async open(action, prepare = () => []) {
    if (this.opening || this.isLost) return this.onChange(this.isLost ? NEEDS_THE_SERVER : "");
    const opening = (this.opening = {});
    this.onChange();
    try {
      const rest = await prepare();
      if (this.opening === opening) opening.id = this.act(action, ...rest);
    } catch (error) {
      this.opening = null;
      this.onChange(`That could not be opened. ${error.message}`);
    }
  }

  get hasUnsent() {
    return this.sent !== `${this.store.work.id} ${this.store.work.revision}`;
  }

  // Send the work, if it has changed since it was last sent.
  sync() {
    if (!this.isLost && !this.opening && this.hasUnsent) this.act("state");
    this.onChange();
  }

  upload(details, blob) {
    const fits = blob.size <= this.model.get("limit"); // if not, its size alone lets the kernel refuse it
    this.open("upload", async () => [details, new Uint8Array(fits ? await blob.arrayBuffer() : 0), blob.size]);
  }

  // Resolves to nothing once the file is saved, or else to the reason why it is not.
  download(details) {
    if (this.isLost) return Promise.resolve("The server is not answering.");
    return new Promise((done) => this.downloads.set(this.act("download", details), done));
  }

  async greet() {
    const greeting = await this.store.greeting();
    const id = this.post({ action: "hello", ...greeting });
    const answer = await new Promise((done) => (this.greeted = (message) => message.hello === id && done(message)));
    answer.written.forEach((work) => this.store.confirm(work));
    this.parts = answer.parts;
    this.sent = `${answer.work.id} ${answer.work.revision}`;
    this.store.adopt(answer.work);
  }

  receive(message, buffers) {
    this.unanswered = 0;
    this.setLost(false);
    if (message.hello) {
      this.parts = message.parts;
      this.greeted?.(message);
    } else if (message.part) {
      this.parts[message.part] = message.value;
      for (const [names, draw] of this.watchers) if (names.includes(message.part)) draw();
    } else if (this.opening?.id && [message.opened, message.done].includes(this.opening.id)) {
      this.opening = null;
      if (message.work) {
        this.sent = `${message.work.id} ${message.work.revision}`;
        this.store.adopt(message.work);
      }
      this.onChange();
    } else if (this.downloads.has(message.download)) {
      if (message.name) saveFile(message.name, buffers);
      this.downloads.get(message.download)(message.error);
      this.downloads.delete(message.download);
    }
  }

  ping() {
    if (++this.unanswered > PINGS_BEFORE_LOST) this.setLost(true);
    if (this.isLost) reloadIfTheAppIsBack();
    if (this.unanswered <= PINGS_BEFORE_LOST || this.unanswered % PINGS_BEFORE_LOST === 0) this.post({ action: "ping" });
  }

  setLost(isLost) {
    if (isLost === this.isLost) return;
    this.isLost = isLost;
    const refusal = isLost && this.opening ? NEEDS_THE_SERVER : "";
    if (isLost) {
      this.opening = null;
      this.downloads.forEach((done) => done("The server stopped answering."));
      this.downloads.clear();
    } else if (this.store.work) {
      this.sent = "";
      this.act("resume");
    }
    this.onChange(refusal);
  }
}

function saveFile(name, buffers) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(buffers, { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// In the app, a page has a kernel of its own. If the server answers but no longer knows that kernel,
// only a reload can get a new one. If it no longer knows this browser, the reload asks for the token.
// The work comes back from the browser's storage.
let isAskingTheServer = false;
async function reloadIfTheAppIsBack() {
  const settings = JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");
  if (!settings.kernelId || isAskingTheServer) return;
  isAskingTheServer = true;
  try {
    const answer = await fetch(`${settings.baseUrl}api/kernels/${settings.kernelId}`);
    if ([403, 404].includes(answer.status)) return location.reload();
  } catch {
    // The server is still away.
  }
  isAskingTheServer = false;
}
