"""The rows of docs/figures.md."""

import pytest

from benchmarks import figures


@pytest.mark.slow
@pytest.mark.parametrize("row", figures.rows(), ids=lambda row: row.label.strip("`"))
def test_every_core_fits_its_device_and_meets_its_clock(row):
    built = figures.route(row)
    assert built.timing_met, built.critical_path


def test_renewing_some_rows_keeps_the_others_and_drops_those_of_no_core(tmp_path):
    page, heads = tmp_path / "page.md", ["Core", "LUTs"]
    page.write_text(f"Method.\n{figures.TABLE_MARK}")
    figures.update_table(page, heads, "abcd", [("d", 4), ("c", 3), ("a", 1)])
    figures.update_table(page, heads, "abc", [("b", 2), ("c", 30)])
    table = "| Core | LUTs |\n| --- | --- |\n| a | 1 |\n| b | 2 |\n| c | 30 |\n"
    assert page.read_text() == f"Method.\n{figures.TABLE_MARK}\n{table}"


def test_the_choosing_table_has_the_labels_that_the_benchmark_writes():
    page = (figures.DOCS / "choosing.md").read_text()
    for core in figures.OFFSET_CORES:
        assert f"| {figures.link_to(core)} |" in page.partition(figures.TABLE_MARK)[2]
