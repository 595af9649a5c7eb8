"""The app belongs to the user who started it. Each test talks to a real one, on loopback."""

import json
import os
import re
import shlex
import stat
import sys
import uuid
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import psutil
import pytest
import websocket
import zmq
from zmq.utils.monitor import recv_monitor_message

from tests.app.servers import TIMEOUT_MS, serving, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs POSIX")]

SMALL = "Name,Ts,Tt,CP\nH1,150,50,2\nC1,80,160,3\n"
#: Python, Voilà, Jupyter or IPython would each run one of these, given the chance.
SCRIPTS = (
    "voila.py",
    "argparse.py",
    "ipykernel_launcher.py",
    "ipython_config.py",
    "ipython_kernel_config.py",
    "jupyter_config.py",
    "jupyter_server_config.py",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The folder in which the app starts. Whatever is loaded from it leaves a trace."""
    folder = tmp_path_factory.mktemp("downloads")
    (folder / "listed.csv").write_text(SMALL)
    for name in SCRIPTS:
        (folder / name).write_text(f"open({str(folder / 'trace-of-')!r} + {name!r}, 'w').close()")
    (folder / "voila.json").write_text(json.dumps({"Voila": {"base_url": "/elsewhere/"}}))
    (folder / ".numba_config.yaml").write_text(f"cache_dir: {folder / 'trace-of-numba'}")
    (folder / "matplotlibrc").write_text("trace-of-matplotlib: an unknown key is reported")
    return folder


@pytest.fixture(scope="module")
def app(folder):
    """Its browser only writes down what it is asked to open."""
    record = f"import sys; open({str(folder / '.opened')!r}, 'w').write(sys.argv[1])"
    with serving(
        ["hensnb", "app"], folder, shlex.join([sys.executable, "-c", record, "%s"])
    ) as app:
        yield app


@pytest.fixture(scope="module")
def page(app):
    with closing(Page(app)) as page:
        yield page


def fetch(app, path, method="GET", **headers):
    with closing(HTTPConnection("127.0.0.1", app.port, timeout=TIMEOUT_MS / 1000)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response, response.read().decode()


def channels(app, kernel, query=""):
    return websocket.create_connection(
        f"ws://127.0.0.1:{app.port}/api/kernels/{kernel}/channels{query}",
        timeout=TIMEOUT_MS / 1000,
        http_no_proxy=["127.0.0.1"],
    )


class Page:
    """Loads the page with the token, and then sends the messages that its script would."""

    def __init__(self, app):
        text = fetch(app, f"/?token={app.token}")[1]
        self.kernel = re.search(r'"kernelId": "([\w-]+)"', text)[1]
        self.socket = channels(app, self.kernel, f"?token={app.token}")
        self.widgets = self._ask("comm_info_request", {"target_name": "jupyter.widget"})["comms"]
        self.received = self.last = ""

    def close(self):
        self.socket.close()

    def _send(self, kind, content):
        header = {"msg_id": uuid.uuid4().hex, "msg_type": kind, "session": "test", "version": "5.3"}
        message = {"header": header, "parent_header": {}, "metadata": {}, "content": content}
        self.socket.send(json.dumps(message | {"channel": "shell"}))

    def _ask(self, kind, content):
        self._send(kind, content)
        while (message := json.loads(self.socket.recv()))["channel"] != "shell":
            pass
        return message["content"]

    def post(self, action, **details):
        """Only the explorer's own widget listens, so every widget may get the request."""
        request = {"id": "request", "size": 0, "last": True, "action": action, **details}
        for widget in self.widgets:
            data = {"method": "custom", "content": request}
            self._send("comm_msg", {"comm_id": widget, "data": data})

    def wait_for(self, text):
        self.received = ""
        while text not in self.received:
            self.last = self.socket.recv()
            self.received += self.last

    def answer(self, name, answer):
        """Open a file that raises a question, and answer that."""
        self.post("pick", name=name)
        self.wait_for('"opened"')
        work = json.loads(self.last)["content"]["data"]["content"]["work"]
        self.wait_for('"done": "request"')
        work["file"]["answers"] = [answer]
        self.post("accept", work=work)


def test_the_first_line_has_the_address_with_a_token_and_the_browser_is_led_there(app):
    assert re.fullmatch(rf"http://127\.0\.0\.1:{app.port}/\?token=[0-9a-f]{{48}}", app.url)
    opened = app.folder / ".opened"
    wait_until(lambda: opened.exists() and opened.read_text())
    assert app.token not in opened.read_text()  # other users can read a command line
    first_page = Path(url2pathname(urlsplit(opened.read_text()).path))
    assert f'content="0;url={app.url}"' in first_page.read_text()
    assert stat.S_IMODE(first_page.stat().st_mode) == 0o600


@pytest.mark.parametrize("query", ["", "?token=", "?token=" + "0" * 48])
def test_without_the_token_there_is_no_page_and_no_kernel(app, page, query):
    kernels = app.kernels()
    assert kernels
    response, _ = fetch(app, f"/{query}")
    assert response.status == 302
    advice = fetch(app, response.headers["Location"])[1]
    assert "This explorer is private" in advice and app.token not in advice
    assert fetch(app, f"/api/kernels/{page.kernel}{query}")[0].status == 403
    assert fetch(app, f"/api/kernels/{page.kernel}{query}", "DELETE")[0].status == 403
    with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
        channels(app, page.kernel, query)
    assert app.kernels() == kernels


def test_it_answers_on_this_machine_and_under_its_own_name_only(app, page):
    for process in (psutil.Process(app.process.pid), *app.kernels()):
        listening = {own.laddr.ip for own in process.net_connections() if own.status == "LISTEN"}
        assert listening == {"127.0.0.1"}
    path = f"/api/kernels/{page.kernel}?token={app.token}"
    assert fetch(app, path)[0].status == 200
    assert fetch(app, path, Host="a.test")[0].status == 403


def test_what_a_kernel_sends_cannot_be_read_on_its_own_port(app, page):
    (kernel,) = app.kernels()
    command = kernel.cmdline()
    port = json.loads(Path(command[command.index("-f") + 1]).read_text())["iopub_port"]
    with zmq.Context() as context, context.socket(zmq.SUB) as listener:
        listener.linger = 0
        listener.subscribe(b"")
        outcomes = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        with listener.get_monitor_socket(outcomes) as monitor:
            listener.connect(f"tcp://127.0.0.1:{port}")
            assert recv_monitor_message(monitor)["event"] == zmq.EVENT_DISCONNECTED
            listener.disable_monitor()


@pytest.mark.parametrize("key", ["words", "utilities"])
def test_the_page_cannot_name_a_file_in_an_answer(page, tmp_path, key):
    private = tmp_path / "private.csv"
    private.write_text("Name,Type,Supply,Target\nSteam,hot utility,classified,200\n")
    page.answer("listed.csv", {"arguments": {"dt_min": 10, key: str(private)}})
    page.wait_for("That answer was not offered")
    assert "classified" not in page.received


def test_the_page_can_open_only_the_files_and_the_work_that_it_listed(app, page, tmp_path):
    private = tmp_path / "private.csv"
    private.write_text(SMALL.replace("H1", "classified"))
    for name in (str(private), os.path.relpath(private, app.folder), "voila.py"):
        page.post("pick", name=name)
        page.wait_for(f"{name!r} is not among the files")
        page.post("restore", name=name)
        page.wait_for(f"{name!r} names no saved work")


def test_saved_work_lies_where_the_user_said_and_only_they_can_read_it(app, page):
    page.post("pick", name="listed.csv")
    page.wait_for('"opened"')
    page.wait_for('"done": "request"')
    uploads = list(app.folder.glob(".saved/*.upload"))
    assert {stat.S_IMODE(path.stat().st_mode) for path in uploads} == {0o600}
    page.answer("listed.csv", {"arguments": {"dt_min": 10}, "text": "20"})
    page.wait_for('"done": "request"')
    works = list(app.folder.glob(".saved/work-*.json"))
    assert "20" in [json.loads(work.read_text())["case"]["dt_min"] for work in works]
    for path in (*works, app.folder / ".state" / "hensnb" / "cookie-secret"):
        assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_nothing_is_loaded_from_the_current_folder(app, page):
    page.post("pick", name="example plant")
    page.wait_for("Least heating")
    assert list(app.folder.glob("trace-of-*")) == []
    assert "trace-of-" not in app.output.read_text()


def test_a_restart_has_a_new_token_and_still_knows_the_browser(tmp_path):
    unknown_kernel = f"/api/kernels/{uuid.uuid4()}"
    with serving(["hensnb", "app"], tmp_path) as app:
        old_token = app.token
        response, _ = fetch(app, f"/login?token={old_token}")
        cookie = response.headers["Set-Cookie"].partition(";")[0]
        app.stop()
        app.start()
        assert fetch(app, f"{unknown_kernel}?token={old_token}")[0].status == 403
        assert fetch(app, unknown_kernel, Cookie=cookie)[0].status == 404
