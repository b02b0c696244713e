"""What a user does on the page."""

from playwright.sync_api import expect


def upload(page, content, name="data.csv"):
    page.get_by_label("Drop a file").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})
    expect(page.locator("#data-status")).to_contain_text(f"{name}:")


def model(page):
    return page.get_by_role("textbox", name="Model")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def table(page, name):
    return page.get_by_role("region", name=name, exact=True)


def download(page, name):
    with page.expect_download() as started:
        press(page, name)
    return started.value.path().read_text(encoding="utf-8")


def tab_to(page, target):
    expect(target).to_be_visible()
    for _ in range(80):
        page.keyboard.press("Tab")
        if target.evaluate("node => node === document.activeElement"):
            return
    raise AssertionError(f"Tab does not reach {target}")


def open_report(page):
    """The body of the full report."""
    page.get_by_text("Full report, with plots").click()
    return page.frame_locator("iframe").frame_locator("iframe").locator("body")
