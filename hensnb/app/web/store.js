// The user's work, as `document.py` describes it, and its history.
//
// The kernel gets a copy with every request, and writes it to disk. Until it says that it has, a copy
// stays in the browser's own storage, so that nothing is lost if the kernel is slow or gone.

const UNSENT = "hensnb-unsent-";
const THIS_TAB = "hensnb-work";
const MOST_UNDONE = 200;

function randomName() {
  return [...crypto.getRandomValues(new Uint8Array(8))].map((n) => n.toString(16).padStart(2, "0")).join("");
}

// A browser may forbid its storage, or find it full. The kernel's copy is then the only one.
function withStorage(action, otherwise = null) {
  try {
    return action();
  } catch {
    return otherwise;
  }
}

class Store {
  constructor() {
    this.work = null; // { id, revision, case, file, kept }
    this.past = [];
    this.future = [];
    this.changed = () => {}; // called with true if all of the page must be filled again
    this.released = new Promise((release) => (this.release = release));
    this.claimed = new Set();
  }

  get case() {
    return this.work.case;
  }

  // Hold a name for as long as this page lives. Tells whether no other tab holds it.
  claim(id) {
    if (!id || !navigator.locks) return Promise.resolve(false);
    if (this.claimed.has(id)) return Promise.resolve(true);
    return new Promise((answer) =>
      navigator.locks.request(`hensnb-${id}`, { ifAvailable: true }, (lock) => {
        if (lock) this.claimed.add(id);
        answer(Boolean(lock));
        return lock && this.released;
      }),
    );
  }

  // What a page that has just been drawn tells the kernel of its past.
  async greeting() {
    const previous = withStorage(() => sessionStorage.getItem(THIS_TAB));
    const keys = withStorage(() => Object.keys(localStorage).filter((key) => key.startsWith(UNSENT)), []);
    const held = navigator.locks ? (await navigator.locks.query()).held.map((lock) => lock.name) : [];
    const unsent = keys.map((key) => withStorage(() => JSON.parse(localStorage.getItem(key))));
    const orphans = unsent.filter((work) => work && !held.includes(`hensnb-${work.id}`));
    return { previous, is_free: await this.claim(previous), unsent: orphans };
  }

  // Take a whole case from the kernel. What was on the page stays in the history.
  adopt(work) {
    if (this.work) this.remember();
    this.work = work;
    this.markTab();
    this.changed(true);
  }

  remember() {
    this.past = [...this.past.slice(-MOST_UNDONE), JSON.stringify(this.work)];
    this.future = [];
  }

  // Change the case, or the work round it. All keys typed into one cell share a step of the history: they pass `continues`.
  edit(change, continues = false) {
    this.own();
    if (!continues) this.remember();
    change(this.case, this.work);
    this.touch(this.work.revision + 1);
    this.changed(false);
  }

  // Give the untouched example a name, under which it is saved from now on.
  own() {
    this.work.id ||= randomName();
    this.markTab();
  }

  touch(revision) {
    this.work.revision = revision;
    this.own();
    withStorage(() => localStorage.setItem(UNSENT + this.work.id, JSON.stringify(this.work)));
  }

  markTab() {
    if (!this.work.id) return;
    this.claim(this.work.id);
    withStorage(() => sessionStorage.setItem(THIS_TAB, this.work.id));
  }

  isAt({ id, revision } = {}) {
    return this.work.id === id && this.work.revision === revision;
  }

  // The kernel has this revision of some work on disk.
  confirm({ id, revision }) {
    withStorage(() => {
      if (JSON.parse(localStorage.getItem(UNSENT + id))?.revision === revision) localStorage.removeItem(UNSENT + id);
    });
  }

  travel(from, to) {
    if (!from.length) return false;
    const { revision } = this.work;
    to.push(JSON.stringify(this.work));
    this.work = JSON.parse(from.pop()); // with its own id, so that it is saved over no other plant
    this.touch(Math.max(revision, this.work.revision) + 1);
    this.changed(true);
    return true;
  }

  undo() {
    return this.travel(this.past, this.future);
  }

  redo() {
    return this.travel(this.future, this.past);
  }
}
