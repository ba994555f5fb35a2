"""The notebook runs in a real kernel, and each of its plots shows once."""

import sys

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")


def test_every_cell_runs_and_every_plot_is_a_picture(request, tmp_path, monkeypatch):
    notebook = nbformat.read(request.config.rootpath / "examples/tour.ipynb", as_version=4)
    nbformat.validate(notebook)
    # Jupyter must start this Python, and not a kernel that the user has installed.
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook.cells.append(nbformat.v4.new_code_cell("import sys; print(sys.prefix)"))
    (work := tmp_path / "work").mkdir()
    nbclient.execute(notebook, cwd=work, timeout=600)
    *cells, last = (cell for cell in notebook.cells if cell.cell_type == "code")
    assert last.outputs[0].text.strip() == sys.prefix
    pictures = [sum("image/png" in out.get("data", {}) for out in cell.outputs) for cell in cells]
    assert pictures == [cell.source.count("ttheta.plot(") for cell in cells] and sum(pictures) == 5
    assert not any(work.iterdir())
