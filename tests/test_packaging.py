"""The wheel holds every file of the package, and the graphs."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_lacks_nothing(tmp_path):
    for folder in ("timeflux_emgorient", "graphs"):
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pyc*", ".*")
        )
    files = [path.relative_to(tmp_path) for path in tmp_path.rglob("*") if path.is_file()]
    expected = {
        ("timeflux_emgorient" / file if file.parts[0] == "graphs" else file).as_posix()
        for file in files
    }
    for name in ("setup.py", "setup.cfg", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
