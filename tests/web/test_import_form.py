"""Whatever the importer advises, the page's form can do."""

from datetime import date

from django.core.files.uploadedfile import SimpleUploadedFile

from tests.web.scene import words


def upload(scene, text, **options):
    sent = {"files": SimpleUploadedFile("sent.csv", text.encode()), **options}
    return words(scene.client("admin").post("/import/", sent, follow=True))


def test_a_doubtful_decimal_mark_is_asked_for_and_can_be_given(scene):
    text = "time\tresource\tmw\n2025-11-05T10:00\tSLOW\t1,234\n"
    assert "say which with “Decimal mark: Point” or “Decimal mark: Comma”" in upload(scene, text)
    assert "Recorded" in upload(scene, text, decimal="comma")
    day = date(2025, 11, 5)
    assert scene.market.view.series("telemetry", day, day)["mw"].to_list() == [1.234]


def test_bad_rows_are_placed_and_the_way_past_them_is_named(scene):
    said = upload(scene, "time,frequency_hz\n2025-11-05T10:00,60\n2025-11-05T10:01,6\n")
    assert "“Go on past bad rows” would record the others" in said
    assert "Bad rows 1, at row 3" in said
