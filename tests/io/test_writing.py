import pytest

import fancast as fc

WRITERS = {
    "write": "table.csv",
    "write_epidemic_report": "page.html",
    "write_hubverse": "model-output",
    "write_population_report": "page.html",
    "write_report": "page.html",
    "write_workbook": "book.xlsx",
}


@pytest.mark.parametrize("name", [name for name in fc.__all__ if name.startswith("write")])
def test_every_writer_takes_the_thing_and_then_the_path(name, tmp_path):
    writer, path = getattr(fc, name), tmp_path / WRITERS[name]
    with pytest.raises(fc.InputError, match="first, and the path second"):
        writer(path, fc.forecast(range(30), 1, "mean"))
    with pytest.raises(fc.InputError, match=r"This needs an? [A-Z]|Only a table"):
        writer(fc.Panel([1, 2, 3]), path)
    assert list(tmp_path.iterdir()) == []
