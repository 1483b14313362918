"""The README and the tutorials do what they say, and the reference is that of the code."""

import importlib.util

import pytest

from manual import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs" / "tutorials").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_command_and_snippet_runs_and_prints_what_is_shown(reader, page):
    reader.follow(page)
    assert len(reader.runs) > 3
    assert all(run.process.poll() in (None, 0) for run in reader.runs)


def test_a_wrong_page_is_noticed(reader, tmp_path):
    (tmp_path / "page.md").write_text("```sh\necho one\n```\n\n```text\ntwo\n```\n")
    with pytest.raises(AssertionError, match="Ended with status 0"):
        reader.follow(tmp_path / "page.md")


@pytest.mark.slow
def test_the_reference_is_up_to_date():
    pytest.importorskip("torch", reason="The reference includes the neural node.")
    pytest.importorskip("griffe", reason="Install the extra docs.")
    spec = importlib.util.spec_from_file_location(
        "make_reference", ROOT / "tools/make_reference.py"
    )
    spec.loader.exec_module(tool := importlib.util.module_from_spec(spec))
    for file, text in tool.pages().items():
        assert file.read_text(encoding="utf-8") == text, "Run tools/make_reference.py."
