"""Drive an explorer with the requests that its JavaScript sends, and keep the same history."""

import json
import secrets
from copy import deepcopy

from hensnb.app import Explorer


class Browser:
    """Holds the work as the page does. Each call returns once the kernel has nothing left to do."""

    def __init__(self, folder, time_limit=0.1):
        self.explorer = Explorer(folder, time_limit)
        self.session = self.explorer.session
        self.waits = True
        self.past, self.future = [], []

    @property
    def parts(self):
        return self.session.view.parts

    @property
    def design(self):
        return self.explorer.design

    @property
    def work(self):
        return json.loads(json.dumps(self.session.work))

    @property
    def case(self):
        return self.session.work["case"]

    @property
    def message(self):
        messages, file = self.parts["messages"], self.parts.get("file")
        return " ".join([file["doubt"] if file else messages["error"], *messages["notes"]]).strip()

    @property
    def status(self):
        return self.parts["status"]["text"]

    def act(self, action, content=b"", work=None, **details):
        """Send a request. Any change of the work, by the user or the kernel, can be undone."""
        before = self.work
        self._send(action, work or before, content, **details)
        if self.work != before:
            self.past, self.future = [*self.past, before], []

    def _send(self, action, work, content=b"", **details):
        self.session.receive({"id": "request", "action": action, "work": work, **details}, content)
        self.session.wait() if self.waits else self.session.finish_actions()

    def _revised(self, work):
        revision = max(work["revision"], self.session.work["revision"]) + 1
        return work | {"id": work["id"] or secrets.token_hex(8), "revision": revision}

    def undo(self):
        self._travel(self.past, self.future)

    def redo(self):
        self._travel(self.future, self.past)

    def _travel(self, source, target):
        if source:
            target.append(self.work)
            self._send("state", self._revised(source.pop()))

    def changed(self, **fields):
        """Return the work with other values. A dict is merged into the one that is there."""
        work = self.work
        for key, value in fields.items():
            is_merged = isinstance(value, dict) and key != "edits"
            work["case"][key] = work["case"][key] | value if is_merged else value
        return self._revised(work)

    def set(self, **fields):
        self.act("state", work=self.changed(**fields))

    def type(self, table, row, column, *texts):
        rows = deepcopy(self.case[table])
        rows += [[""] * len(rows[0]) for _ in range(row + 1 - len(rows))]
        rows[row][column : column + len(texts)] = texts
        self.set(**{table: rows})

    def edit(self, **step):
        base, edits = self.parts["network"]["base"], self.case["edits"]
        earlier = edits.get("steps", []) if edits.get("base") == base else []
        self.set(edits={"base": base, "steps": [*earlier, step]})

    def longer(self):
        self.act("longer", work=self.changed(edits={}) if self.case["edits"].get("base") else None)

    def keep(self, **fields):
        work, key = self.changed(**fields), secrets.token_hex(8)
        self.act("keep", work=work | {"kept": [*work["kept"], key]}, key=key)

    @property
    def kept(self):
        """The key of each kept case, by its label."""
        return {label: key for key, label in (self.parts["kept"] or {"labels": []})["labels"]}

    def remove_kept(self, *labels):
        gone = [self.kept[label] for label in labels]
        work = self.changed()
        self.act("state", work=work | {"kept": [key for key in work["kept"] if key not in gone]})

    def upload(self, name, content, is_network=False):
        self.act("upload", content, name=name, size=len(content), is_network=is_network)

    def with_file(self, action="state", **fields):
        """Change the file that is not open yet. With no fields, leave it."""
        work = self.changed()
        self.act(action, work=work | {"file": work["file"] | fields if fields else None})

    def put(self, sheet, row, column, text):
        self.with_file(typed=[*self.work["file"]["typed"], [sheet, row, column, [[text]]]])

    def answer(self, label, **typed):
        choices = self.parts["file"]["choices"]
        choice = next(own for own in choices if label.lower() in own["label"].lower())
        self.give({"arguments": choice["arguments"], **typed})

    def give(self, answer):
        self.with_file("accept", answers=[*self.work["file"]["answers"], answer])

    def download(self, label, option=None):
        return self.session.download(label, option)

    def reloaded(self, **greeting):
        """Return the page of another kernel, greeted as after a reload of this one."""
        other = Browser(".")
        other.session.store.folder = self.session.store.folder
        other.session.results.first_moves = self.session.results.first_moves
        hello = {"previous": self.work["id"], "unsent": [], "is_free": True, **greeting}
        other.session.receive({"id": "", "action": "hello", **hello})
        other.session.wait()
        return other
