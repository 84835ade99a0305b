"""Each role's work, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from compliance.review import recording
from tests.web.scene import FAILING

pytestmark = pytest.mark.browser
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.querySelector(".drop").dispatchEvent(new DragEvent("drop", { dataTransfer }));
}"""
UNLABELLED = """() => [...document.querySelectorAll("input:not([type=hidden]), select, textarea")]
  .filter((field) => !field.labels.length && !field.ariaLabel).map((field) => field.name)"""


def drag(page, first_share, last_share):
    page.wait_for_load_state()
    box = page.locator("[data-drag] .plot").bounding_box()
    page.mouse.move(box["x"] + box["width"] * first_share, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * last_share, box["y"] + 60, steps=3)
    page.mouse.up()


def test_a_qse_finds_its_failures_drags_across_them_and_files_a_request(visit, scene):
    page = visit("own")
    page.get_by_role("link", name="SLOW failed 2025-11").click()
    page.get_by_role("link", name="See the data").click()
    strip = page.locator(".strip").nth(2)
    strip.click(position={"x": strip.bounding_box()["width"] * 18.5 / 288, "y": 5})
    expect(page.locator(".lead")).to_contain_text("01:30 CST (repeated hour): 70.00 MW against 100")
    expect(page.get_by_text("fail: outside the criterion")).to_be_visible()

    # The chart runs from 01:00 to 02:05.
    drag(page, 0.02, 0.9)
    expect(page.get_by_label("Period start")).to_have_value("2025-11-02 01:00-06:00")
    expect(page.get_by_label("Period end")).to_have_value("2025-11-02 02:00")
    expect(page.locator("#preview")).to_contain_text("1 verdict would change")
    expect(page.locator("#preview")).to_contain_text("75.00100.00")
    page.get_by_label("Ground").select_option("bad_telemetry")
    page.get_by_label("Evidence").fill("<img src=x onerror=alert(1)> The meter was out.")
    page.get_by_role("button", name="File the request").click()

    expect(page.locator(".thread")).to_contain_text("<img src=x onerror=alert(1)>")
    document = {"name": "log.txt", "mimeType": "text/plain", "buffer": b"01:00 meter out"}
    page.get_by_label("File", exact=True).set_input_files(document)
    page.get_by_role("button", name="Attach").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="log.txt").click()
    assert download.value.path().read_bytes() == document["buffer"]
    assert scene.case("request").waits_on == ("monitor",)


def test_the_monitor_grants_a_request_and_the_verdict_turns_by_itself(visit, scene, request):
    period = {"period_start": FAILING[0], "period_end": FAILING[1]}
    filed = {"unit": "SLOW", "ground": "bad_telemetry", "evidence": "The meter was out."}
    recording.act(scene.accounts["own"], "recalculation_requested", **filed, **period)
    scene.publish()
    request.getfixturevalue("broker")
    page = visit("monitor")
    page.get_by_role("button", name="Mark as reviewed").click()
    page.get_by_role("link", name="Recalculation for SLOW").click()
    expect(page.locator("#preview")).to_contain_text("1 verdict would change")
    page.get_by_label("Until").fill("2025-11-02 01:05-06:00")
    page.get_by_label("Reason").fill("The log bears it out.")
    expect(page.locator("#preview")).to_contain_text("No verdict would change")
    page.get_by_label("Until").fill("2025-11-02 02:00")
    page.get_by_role("button", name="Grant").click()
    expect(page.locator("h1")).to_contain_text("Granted")

    page.get_by_role("link", name="The month").click()
    slow = page.get_by_role("row").filter(has_text="SLOW")
    expect(page.locator(".stale")).to_be_visible()
    expect(slow).to_contain_text("Fail")
    request.getfixturevalue("worker")
    expect(slow).to_contain_text("Pass")
    expect(page.locator(".stale")).to_have_count(0)
    expect(page.get_by_text("No longer fails")).to_be_visible()

    page.get_by_role("link", name="Findings").first.click()
    page.get_by_role("link", name="SLOW failed 2025-11").click()
    expect(page.locator("h1")).to_contain_text("Cleared")
    page.get_by_text("As known on…").click()
    page.get_by_label("Date, time or ledger position").fill(
        str(scene.case("request").opened.position)
    )
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_contain_text("Open")
    page.get_by_role("link", name="The month").click()
    expect(page.locator(".past")).to_contain_text("As known on")
    expect(slow).to_contain_text("Fail")


def test_an_administrator_drops_files_and_annotates_a_period_by_keyboard(visit, scene):
    page = visit("admin", "/import/")
    rows = "time,frequency_hz\n2025-11-03T00:00:00,60.01\n2025-11-03T00:00:04,sixty\n"
    page.evaluate(DROP, ["frequency.csv", rows])
    expect(page.locator("#jobs")).to_contain_text("Refused")
    expect(page.locator("#table-bad-rows tbody")).to_contain_text(re.compile("3.*sixty"))
    page.get_by_role("link", name="Import more").click()
    page.wait_for_load_state()
    page.get_by_label("Go on past bad rows").check()
    page.evaluate(DROP, ["frequency.csv", rows])
    expect(page.locator("#jobs")).to_contain_text("Left out 1 bad row")

    page.goto("/units/SLOW/")
    expect(page.locator(".stale, .notice[role=status]")).to_have_count(0)
    page.locator(".strips").focus()
    for key in ("ArrowDown", "ArrowDown", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator(".spoken")).to_have_text("Sun 2 CST, 2025-11-02 01:05 CST: Fail")
    page.keyboard.press("Enter")
    # The form can be filled before the page's scripts have run.
    page.wait_for_url("**/intervals/**")
    page.get_by_label("Until").fill("2025-11-02 02:00")
    page.get_by_role("button", name="Preview the effect").press("Enter")
    expect(page.locator("#preview")).to_contain_text("1 verdict would change")
    page.get_by_label("Reason").fill("A storm")
    page.get_by_role("button", name="Save the annotation").press("Enter")
    expect(page.locator("#table-changes")).to_contain_text("VerdictFailPass")


def test_a_table_searches_and_sorts_in_place(visit, scene):
    page = visit("monitor", "/parameters/")
    names = page.locator("tbody td:first-child")
    page.get_by_role("searchbox").press_sequentially("required pct 8.1.1.4")
    expect(names).to_have_text(["irr_required_pct", "required_pct"])
    expect(page.get_by_role("searchbox")).to_be_focused()
    for order in ("ascending", "descending"):
        page.get_by_role("link", name="Name").click()
        expect(page.locator("th").first).to_have_attribute("aria-sort", order)
    page.reload()
    expect(names).to_have_text(["required_pct", "irr_required_pct"])


def test_every_page_fits_a_phone_and_labels_its_fields(visit, scene):
    page = visit("admin", width=390)
    page.get_by_role("button", name="Menu").click()
    expect(page.get_by_role("link", name="Ledger", exact=True)).to_be_visible()
    paths = page.locator("#navigation a").evaluate_all("links => links.map((a) => a.pathname)")
    paths += ["/units/SLOW/", "/intervals/SLOW/?at=2025-11-02T02:00", "/monthly-report/"]
    paths += [f"/cases/{scene.case('finding').id}/", "/ledger/1/", "/record/resource_registered/"]
    for path in paths:
        page.goto(path)
        assert page.evaluate("document.documentElement.scrollWidth") == 390, path
        assert page.evaluate(UNLABELLED) == [], path
