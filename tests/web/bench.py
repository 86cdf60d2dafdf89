"""The workbench, driven by the names that its user sees."""

from playwright.sync_api import expect

from tests.servers import PATIENCE


class Bench:
    def __init__(self, page, url):
        self.page, self.faults = page, []
        self.headline = page.locator("#result h2")
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", self.faults.append)
        page.on("dialog", self.faults.append)
        page.on("console", lambda line: "Content Security" in line.text and self.faults.append(line.text))
        page.on("request", lambda call: url.split("#")[0] in call.url or self.faults.append(call.url))
        page.goto(url)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, *labels):
        """An input by its label, after those of the groups that it is in."""
        scope = self.page
        for group in labels[:-1]:
            scope = scope.get_by_role("group", name=group, exact=True)
        return scope.get_by_label(labels[-1], exact=True)

    def source(self, name):
        """The numbers of the current fishery that come from there."""
        return self.page.locator("#fishery dl > div").filter(has_text=name).locator("dd")

    def start_from(self, files):
        """`files` holds each one's text, by its name."""
        with self.page.expect_file_chooser() as chooser:
            self.button("Start from catch files").click()
        chooser.value.set_files(
            [{"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in files.items()]
        )
        expect(self.source("Data")).to_contain_text(next(iter(files)))

    def open(self, summary):
        self.page.get_by_text(summary, exact=True).click()

    def choose(self, model=None, analysis=None):
        if model:
            before = self.page.locator("#model-fields > *").element_handle()
            self.field("Model").select_option(model)
            before.wait_for_element_state("hidden")
        if analysis:
            self.field("Analysis").select_option(analysis)

    def upload(self, name, content):
        file = {"name": name, "mimeType": "text/csv", "buffer": content}
        self.field("Add a CSV, TSV or XLSX file").set_input_files(file)

    def run(self):
        """Press Run and wait. Returns the request that was sent."""
        with self.page.expect_request(lambda call: call.method == "POST") as sent:
            self.button("Run").click()
        expect(self.button("Cancel")).to_be_hidden()
        return sent.value.post_data_json

    def solve(self):
        """The same, for a run that must end in a result and its figure."""
        request = self.run()
        complaints = self.page.locator(".error, .problem:visible").all_inner_texts()
        assert not complaints, complaints
        self.see_figure()
        return request

    def see_figure(self):
        self.page.wait_for_selector(".figure img, .figure .problem")
        assert self.page.locator(".figure > *").evaluate(
            "image => image.decode().then(() => image.naturalWidth)"
        )

    def download(self, name):
        with self.page.expect_download() as saved:
            self.button(name).click()
        return saved.value.path().read_bytes()

    def expect_error(self, field, words):
        expect(field).to_have_attribute("aria-invalid", "true")
        expect(field).to_be_focused()
        expect(field).to_be_in_viewport()
        message = field.get_attribute("aria-describedby").split()[-1]
        expect(self.page.locator(f"#{message}")).to_contain_text(words)
