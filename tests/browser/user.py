"""A user who works the page by its labels."""

from pathlib import Path

from playwright.sync_api import expect

SHOTS = Path("build/screenshots")
PASTE = """(box, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
}"""


class User:
    def __init__(self, context, folder, name="app"):
        self.page, self.name, self.folder = context.new_page(), name, folder
        # Playwright catches file dialogs only while it has a listener, and starts to do so
        # asynchronously. With one from the start, no click can come too early.
        self.page.on("filechooser", lambda _: None)
        self.explorer = self.page.locator(".hensnb-page")
        self.status = self.explorer.locator(".hensnb-status")

    def visit(self, url):
        self.page.goto(url)
        expect(self.cell("Plant")).to_be_visible()
        return self

    def button(self, name):
        return self.explorer.get_by_role("button", name=name, exact=True).first

    def click(self, name):
        self.button(name).click()

    def step(self, name):
        self.explorer.get_by_role("tab", name=name).click()

    def unfold(self, title):
        details = self.explorer.locator("details", has=self.page.locator("summary", has_text=title))
        if details.get_attribute("open") is None:
            details.locator("summary").click()

    def cell(self, label):
        return self.explorer.get_by_label(label, exact=True)

    def type(self, label, text):
        self.cell(label).select_text()
        self.cell(label).press_sequentially(text)
        self.cell(label).press("Enter")

    def rows(self, title, columns=5):
        """Return the first cells of each filled row of a table."""
        boxes = self.explorer.locator(f'tr:has(input[aria-label^="{title}, row"])')
        rows = boxes.evaluate_all("rows => rows.map((r) => r.boxes.map((box) => box.value))")
        return [row[:columns] for row in rows if any(row)]

    def sees(self, text, shot=None):
        expect(self.explorer).to_contain_text(text, use_inner_text=True)
        if shot:
            self.page.screenshot(path=SHOTS / f"{self.name}-{shot}.png", animations="disabled")

    def is_told(self, text, shot=None):
        """Wait for an error, which must be in the window wherever the page is scrolled to."""
        expect(self.explorer.get_by_role("alert").filter(has_text=text)).to_be_in_viewport()
        self.sees(text, shot)

    def can_click(self, control):
        """Tell whether a click at a control's middle would reach it, with no scrolling."""
        return control.evaluate("""own => {
            const { x, y, width, height } = own.getBoundingClientRect();
            return document.elementFromPoint(x + width / 2, y + height / 2) === own;
        }""")

    def sees_figure(self, step, label, figure, shot=None):
        """Go to a step, and wait until a tile that is not greyed shows a figure."""
        self.step(step)
        tiles = self.explorer.locator(".hensnb-result:not(.hensnb-stale) .hensnb-tiles:visible")
        expect(tiles).to_contain_text(f"{label}{figure}")
        self.sees(label, shot)

    def sees_heating(self, load, shot=None):
        self.sees_figure("Network", "Heating still bought", f"{load} ", shot)
        expect(self.status).to_contain_text("Done.")

    def upload(self, path, button="Upload a file"):
        self.step("Plant")
        with self.page.expect_file_chooser() as chooser:
            self.click(button)
        chooser.value.set_files(path)

    def download(self, name):
        with self.page.expect_download() as download:
            self.click(f"↓ {name}")
        path = self.folder / download.value.suggested_filename
        download.value.save_as(path)
        return path

    def exchangers(self):
        return self.explorer.locator(".hensnb-table", has_text="Hot side").first.text_content()
