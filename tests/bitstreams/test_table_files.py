"""`export --tables readmemh`, and the datasheet's block diagram."""

import pytest

import ofdmsync
from ofdmsync import InputError, catalog
from tests.bitstreams.support import icarus

NCO = catalog.find("nco")


def test_the_testbench_passes_with_the_files_and_fails_with_other_words(tmp_path):
    export = ofdmsync.export("nco", tmp_path, config=NCO.small, tables="readmemh")
    (table,) = export.tables
    assert "function" not in export.verilog.read_text()
    assert f"copyto: {table.name}" in export.fusesoc.read_text()
    assert "--tables readmemh" in export.datasheet.read_text()
    assert icarus([export.testbench, export.verilog], tmp_path)[0] == 0
    table.write_text("\n".join(reversed(table.read_text().split())))
    assert icarus([export.testbench, export.verilog], tmp_path)[0] == 1


def test_the_default_is_one_file_and_its_datasheet_has_a_diagram(cli, tmp_path):
    run = cli("export", "cfo-moose", "-o", tmp_path, "--json")
    assert run.out["tables"] == []
    sheet = (tmp_path / "ofdmsync_cfo_moose.md").read_text()
    assert "```mermaid\nflowchart TB\n" in sheet
    assert '  stage_correlator -- "result" --> stage_angle\n' in sheet


def test_another_form_is_refused(tmp_path):
    with pytest.raises(InputError, match="inline or readmemh"):
        ofdmsync.export("nco", tmp_path, tables="hex")
